/** Describes changes to objects, as text for people and as JSON for programs. */
import { LargeObject, type FeatureChange, type ObjectChange } from "@orrery/client";
import {
  describeContent,
  describeNote,
  excerptsOf,
  ExternalReference,
  isContentNote,
  noteIn,
  type Class,
  type Feature,
  type Labeller,
} from "@orrery/model";
import { toJson, type Json } from "../arguments/feature-values.js";

const MAX_TEXT_LENGTH = 200;
const BUILT_IN_NAMES = new Map([
  ["$xmiId", "xmi:id"],
  ["$container", "container"],
  ["$resource", "resource"],
]);

export function changeToJson({ id, kind, class: type, version, deltas }: ObjectChange): Record<string, Json> {
  const plain = deltas.map((x) => ({ ...x, oldValue: toJson(x.oldValue), newValue: toJson(x.newValue) }));
  return { id, kind, class: type.name, version, deltas: plain };
}

/** Returns the name under which users know a feature. */
export function featureTitle(name: string): string {
  return BUILT_IN_NAMES.get(name) ?? name;
}

/** Describes one value of the feature `name` of a class. */
export function describeFeatureValue(type: Class, name: string, value: unknown, label: Labeller): string {
  if (value === null) return "none";
  if (value instanceof ExternalReference) return value.uri;
  if (value instanceof LargeObject) return describeContent(value);
  const feature = featureNamed(type, name);
  if (feature?.kind === "entry") {
    const entry = value as { feature: string; value: unknown };
    return name === "$container"
      ? `${entry.feature} of ${label(entry.value as string)}`
      : `${entry.feature} ${describeFeatureValue(type, entry.feature, entry.value, label)}`;
  }
  if (feature?.kind === "reference") return label(value as string);
  const json = toJson(value);
  const text =
    typeof json === "string" && feature?.kind !== "string" && feature?.kind !== "char" ? json : JSON.stringify(json);
  return shortened(text);
}

function featureNamed(type: Class, name: string): Feature | undefined {
  return type.feature(name) ?? type.slots.find((x) => x.name === name);
}

/** Returns one line for each step of a change, such as `pages 412 → 896`. */
export function describeChange({ kind, class: type, deltas }: ObjectChange, label: Labeller): string[] {
  if (kind === "delete") return ["deleted"];
  const show = (name: string, value: unknown): string => describeFeatureValue(type, name, value, label);
  const shown = deltas.filter(({ feature }) => feature !== "$unwritten");
  if (kind === "update") {
    const steps = shown.map(
      (delta) => describeTextStep(type, delta) ?? describeStep(delta, (value) => show(delta.feature, value)),
    );
    return [...steps, ...new Set(deltas.flatMap(describeNoteStep))];
  }

  const place =
    shown.find(({ feature }) => feature === "$container") ?? shown.find(({ feature }) => feature === "$resource");
  // Contained objects are left out, because they get their own lines.
  const values = shown.filter(
    ({ feature }) => !feature.startsWith("$") && feature !== "contents" && !featureNamed(type, feature)?.containment,
  );
  const listed = values.map(({ feature, newValue }) => `${feature} ${show(feature, newValue)}`).join(", ");
  return [`created${place ? ` in ${show(place.feature, place.newValue)}` : ""}${listed && `, with ${listed}`}`];
}

function shortened(text: string): string {
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH)}…` : text;
}

/** Describes a note, such as a comment, that an object or a file gains or loses. */
function describeNoteStep({ feature, kind, oldValue, newValue }: FeatureChange): string[] {
  const note = feature === "$unwritten" && kind !== "move" ? noteIn(newValue ?? oldValue) : undefined;
  if (!note) return [];
  if (!isContentNote(note)) return ["the file's layout changed"];
  return [`${kind === "remove" ? "loses" : "gains"} ${shortened(describeNote(note))}`];
}

/** Describes the replacement of one string by another. Of long strings, it shows the places where they differ. */
function describeTextStep(type: Class, { feature, kind, oldValue, newValue }: FeatureChange): string | undefined {
  if (kind !== "set" || featureNamed(type, feature)?.kind !== "string") return undefined;
  if (typeof oldValue !== "string" || typeof newValue !== "string") return undefined;
  const excerpts = excerptsOf([oldValue, newValue]).map((text) => JSON.stringify(text));
  return `${featureTitle(feature)} ${excerpts.join(" → ")}`;
}

function describeStep(
  { feature, kind, oldValue, newValue, index, from }: FeatureChange,
  show: (value: unknown) => string,
): string {
  const name = featureTitle(feature);
  if (feature === "$container" && oldValue && newValue) return `moved from ${show(oldValue)} to ${show(newValue)}`;
  if (kind === "add") return `${name} gains ${show(newValue)} at ${index}`;
  if (kind === "remove") return `${name} loses ${show(oldValue)} at ${index}`;
  if (kind === "move") return `${name} moves ${show(newValue)} from ${from} to ${index}`;
  return `${name} ${show(oldValue)} → ${kind === "unset" ? "unset" : show(newValue)}`;
}
