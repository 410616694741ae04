/**
 * Records what dialects say about classes and features, for code that has no access to a metamodel. A dialect can be
 * added after its package was linked, so these facts cannot be properties of the class or the feature.
 */
import type { pb } from "@orrery/protocol";
import type { Class, Feature } from "../core/types.js";
import type { Value } from "../core/value.js";

const entries = new WeakMap<Class | Feature, pb.DialectEntry>();

/**
 * Records a dialect's entries. An entry for an element that the package lacks is ignored, because it may be for another
 * version.
 */
export function markElements(dialect: pb.Dialect, classNamed: (name: string) => Class | undefined): void {
  for (const entry of dialect.entries) {
    const [className = "", featureName] = entry.element.split(".");
    const type = classNamed(className);
    const element = featureName === undefined ? type : type?.feature(featureName);
    if (element) entries.set(element, entry);
  }
}

export function dialectEntryOf(element: Class | Feature): pb.DialectEntry | undefined {
  return entries.get(element);
}

/** Whether the feature is a time stamp. Tools update these with every edit, so two writes of one must not conflict. */
export function isTimeStamp(feature: Feature): boolean {
  return entries.get(feature)?.timeStamp === true && feature.dataType !== undefined && !feature.many;
}

/**
 * Returns the later of two time stamps, which may be numbers, dates or text. The order of the arguments does not
 * matter.
 */
export function laterStamp(a: Value | undefined, b: Value | undefined): Value | undefined {
  if (a === undefined || a === null) return b ?? a;
  if (b === undefined || b === null) return a;
  const first = timeOf(a);
  const second = timeOf(b);
  if (first !== second) return first > second ? a : b;
  return a > b ? a : b;
}

/** Converts a time stamp to a number. Text that is not a time sorts before every time. */
function timeOf(value: Value): number {
  const isDate = typeof value === "string" && /^\d{4}-\d\d-\d\dT.*(Z|[+-]\d\d:?\d\d)$/.test(value);
  const time = isDate ? Date.parse(value) : Number(value);
  return Number.isNaN(time) ? -Infinity : time;
}
