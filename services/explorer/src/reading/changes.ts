/** Describes the changes of a commit, a comparison or a preview. */
import type { Class, FeatureChange, ObjectChange } from "@orrery/client";
import { describeNote, isContentNote, noteIn } from "@orrery/model";
import type { Change, Item, Step } from "../api.js";
import { nameIn } from "./items.js";
import { valueChange } from "./value-changes.js";
import { isEntry, shorten, textOf } from "./values.js";

export type Labels = ReadonlyMap<string, string>;

const MAX_STEPS = 12;
const NODE_KINDS = new Map<string, Item["kind"]>([
  ["Folder", "folder"],
  ["Resource", "resource"],
  ["TextFile", "file"],
  ["BinaryFile", "file"],
]);

export function describeChange(change: ObjectChange, labels: Labels): Change {
  const { id, kind, class: type } = change;
  const all = stepsOf(change);
  const steps = all.slice(0, MAX_STEPS).map((delta): Step => {
    const feature = featureTitle(delta.feature);
    const before = describeValue(type, delta.feature, delta.oldValue, labels);
    const after = describeValue(type, delta.feature, delta.newValue, labels);
    if (delta.kind === "move")
      return { feature, after: `${shorten(after)} moved from ${delta.from} to ${delta.index}` };
    if (delta.oldValue === null || kind === "create") return { feature, ...valueChange(undefined, after) };
    if (delta.kind !== "set") return { feature, ...valueChange(before, undefined) };
    // The names of two objects are not two versions of one text.
    return {
      feature,
      ...(targetOf(type, delta.feature, delta.oldValue) ? { before, after } : valueChange(before, after)),
    };
  });
  return {
    kind,
    item: itemNamed(id, labels.get(id) ?? `${type.name} ${id}`),
    steps,
    moreSteps: all.length - steps.length,
    hidden: kind === "update" && change.version === 0 && change.deltas.length === 0,
  };
}

/** Describes a value in which a reference is an id. */
export function describeValue(type: Class, feature: string, value: unknown, labels: Labels): string {
  if (value === null) return "none";
  const target = targetOf(type, feature, value);
  if (target !== undefined) return labels.get(target)?.replace(` ${target}`, "") ?? target;
  return textOf(isEntry(value) ? value.value : value);
}

/** Returns the name under which users know a feature. */
export function featureTitle(name: string): string {
  return name === "$xmiId" ? "xmi:id" : name.replace(/^\$/, "");
}

/** Makes an item from a label such as `Book "Dune"`. */
export function itemNamed(id: string, label: string): Item {
  const [type = ""] = label.split(" ", 1);
  return { id, kind: NODE_KINDS.get(type) ?? "object", type, name: type === label ? "" : nameIn(label, id) };
}

/** Returns the ids whose labels `describeChange` needs. */
export function idsIn(change: ObjectChange): string[] {
  const steps = stepsOf(change).slice(0, MAX_STEPS);
  const targets = steps.flatMap((x) =>
    [x.oldValue, x.newValue].flatMap((value) => targetOf(change.class, x.feature, value) ?? []),
  );
  return [change.id, ...targets];
}

export function targetOf(type: Class, feature: string, value: unknown): string | undefined {
  if (isEntry(value))
    return feature === "$container" ? (value.value as string) : targetOf(type, value.feature, value.value);
  const isReference = feature === "$resource" || type.slots.find(({ name }) => name === feature)?.kind === "reference";
  return isReference && typeof value === "string" ? value : undefined;
}

/** Returns the deltas to show. The contents of a new object are left out, because they have entries of their own. */
function stepsOf({ kind, class: type, deltas }: ObjectChange): FeatureChange[] {
  if (kind === "update")
    return deltas.flatMap((delta) => (delta.feature === "$unwritten" ? markupStepOf(delta) : delta));
  return deltas.filter(({ feature }) => kind === "create" && type.feature(feature)?.containment === false);
}

/** Shows a change to a file's comments or extensions, and leaves out changes to its layout. */
function markupStepOf(delta: FeatureChange): FeatureChange[] {
  const note = noteIn(delta.newValue ?? delta.oldValue);
  if (!note || !isContentNote(note) || delta.kind === "move") return [];
  const text = describeNote(note);
  return [{ ...delta, feature: "$markup", oldValue: delta.oldValue && text, newValue: delta.newValue && text }];
}
