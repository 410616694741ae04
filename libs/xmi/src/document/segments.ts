/** Path segments that identify a child by its content: by its eKeys, or by its name or source in Ecore. */
import {
  dialectEntryOf,
  ECORE_URI,
  formatValue,
  singleOf,
  type Class,
  type Feature,
  type State,
  type Value,
} from "@orrery/model";
import { valuesOf } from "./feature-values.js";
import { decodeEscapes, encodeEscapes, encodeSegment } from "../syntax/uri.js";

// eslint-disable-next-line no-control-regex -- EMF escapes the control characters too
const UNSAFE = /[\x00-\x20"#%&',/:<>]/g;

/** Returns a predicate such as `name='a',tags=['b','c']`. */
export function keyPredicate(state: State, keys: readonly string[]): string {
  const terms = keys.map((key) => {
    const feature = state.class.feature(key);
    const type = feature?.dataType;
    if (!feature || !type) return `${key}=null`;
    const quote = (value: Value): string =>
      value === null ? "null" : `'${encodeEscapes(formatValue(type, value), UNSAFE)}'`;
    const values = valuesOf(state, feature);
    if (feature.many) return `${key}=[${values.map(quote).join(",")}]`;
    return `${key}=${quote(values.length > 0 ? (values[0] as Value) : feature.defaultValue)}`;
  });
  return terms.join(",");
}

/** Returns the keys that a written predicate uses, and the predicate as `keyPredicate` would spell it. */
export function readPredicate(written: string): { keys: string[]; predicate: string } {
  const predicate = written.replace(
    /'([^']*)'|"([^"]*)"/g,
    (_, single?: string, double?: string) => `'${encodeEscapes(decodeEscapes(single ?? double ?? ""), UNSAFE)}'`,
  );
  return { keys: [...predicate.matchAll(/(?:^|,)([^=,'[\]]+)=/g)].map((match) => match[1] as string), predicate };
}

function ecoreFeature(type: Class, owner: string, name: string): Feature | undefined {
  return type.features.find(
    (feature) => feature.name === name && feature.owner?.qualifiedName === `${ECORE_URI}#${owner}`,
  );
}

/** Whether the class extends EModelElement, whose children are addressed by name. */
export function isModelElement(type: Class): boolean {
  return type.feature("eAnnotations")?.owner?.qualifiedName === `${ECORE_URI}#EModelElement`;
}

/** Returns the reference whose target gives an object of this class its name, if a dialect specifies one. */
export function namingReferenceOf(type: Class): Feature | undefined {
  const name = dialectEntryOf(type)?.namedBy;
  const feature = name ? type.feature(name) : undefined;
  return feature?.kind === "reference" && feature.stored && !feature.many ? feature : undefined;
}

/** Returns the segment `name` or `%source%`, without the count that distinguishes objects with the same name. */
export function nameSegment(state: State): string | undefined {
  const name = ecoreFeature(state.class, "ENamedElement", "name");
  const feature = name ?? ecoreFeature(state.class, "EAnnotation", "source");
  if (!feature) return undefined;
  const text = singleOf(state, feature) as string | undefined;
  if (name) return text === undefined ? "%" : encodeEscapes(text, UNSAFE);
  return `%${text === undefined ? "%" : encodeSegment(text)}%`;
}

/** Splits a written name segment into its name, spelled as by `nameSegment`, and its count. */
export function readNameSegment(written: string): { name: string; count: number } {
  const [, base = written, count = "0"] = /^(.*)\.(\d+)$/.exec(written) ?? [];
  const source = /^%(.*)%$/.exec(base)?.[1];
  if (base === "%" || source === "%") return { name: base, count: Number(count) };
  const name =
    source === undefined ? encodeEscapes(decodeEscapes(base), UNSAFE) : `%${encodeSegment(decodeEscapes(source))}%`;
  return { name, count: Number(count) };
}
