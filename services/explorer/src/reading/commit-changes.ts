import { meta, type FeatureChange, type ObjectChange, type Point, type Session } from "@orrery/client";
import { describeNote, isContentNote, noteIn } from "@orrery/model";
import type { Change, Requests, Responses } from "../api.js";
import type { TabSession } from "../tab-session.js";
import { nameIn } from "./items.js";
import { valueChange } from "./value-changes.js";
import { isEntry, shorten, textOf } from "./values.js";

type Labels = ReadonlyMap<string, string>;

const PAGE_SIZE = 50;
const MAX_STEPS = 12;
const ORDER = ["update", "delete", "create"];

export async function commitChanges(
  tab: TabSession,
  { branch, position, offset }: Requests["commitChanges"],
): Promise<Responses["commitChanges"]> {
  const { session } = tab;
  const changes = await tab.memo("commit", `${position}`, () => changesAt(session, position));
  const page = changes.slice(offset, offset + PAGE_SIZE);
  const labels = await labelsOf(session, { branch, position }, page.flatMap(idsIn));
  return { total: changes.length, pageSize: PAGE_SIZE, changes: page.map((change) => describe(change, labels)) };
}

/**
 * Reads the changes from the log. A comparison would label every object, which takes many seconds for a large import.
 */
async function changesAt(session: Session, position: number): Promise<ObjectChange[]> {
  for await (const event of session.events({ from: position, until: position, kinds: ["commit"] })) {
    if (event.kind === "commit") return event.changes.toSorted((a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind));
  }
  return [];
}

/** Returns the objects' labels after the commit, or before it for those that it deleted. */
async function labelsOf(session: Session, { branch, position }: Point, ids: string[]): Promise<Labels> {
  const labels = new Map<string, string>();
  for (const at of [position, position - 1]) {
    const missing = ids.filter((id) => !labels.has(id));
    if (missing.length === 0) break;
    await using view = await session.openView({ branch, at });
    for (const [id, object] of await view.getObjects(missing)) labels.set(id, meta(object).label);
  }
  return labels;
}

function idsIn(change: ObjectChange): string[] {
  const steps = stepsOf(change).slice(0, MAX_STEPS);
  const targets = steps.flatMap((x) =>
    [x.oldValue, x.newValue].flatMap((value) => targetOf(change, x.feature, value) ?? []),
  );
  return [change.id, ...targets];
}

function targetOf(change: ObjectChange, feature: string, value: unknown): string | undefined {
  if (isEntry(value))
    return feature === "$container" ? (value.value as string) : targetOf(change, value.feature, value.value);
  const isReference = feature === "$resource" || change.class.feature(feature)?.kind === "reference";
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

function describe(change: ObjectChange, labels: Labels): Change {
  const { id, kind, class: type } = change;
  const show = (feature: string, value: unknown): string => {
    if (value === null) return "none";
    const target = targetOf(change, feature, value);
    if (target !== undefined) return labels.get(target)?.replace(` ${target}`, "") ?? target;
    return textOf(isEntry(value) ? value.value : value);
  };
  const all = stepsOf(change);
  const steps = all.slice(0, MAX_STEPS).map((delta): Change["steps"][number] => {
    const feature = delta.feature.replace(/^\$/, "");
    const before = show(delta.feature, delta.oldValue);
    const after = show(delta.feature, delta.newValue);
    if (delta.kind === "move")
      return { feature, after: `${shorten(after)} moved from ${delta.from} to ${delta.index}` };
    if (delta.oldValue === null || kind === "create") return { feature, ...valueChange(undefined, after) };
    return { feature, ...valueChange(before, delta.kind === "set" ? after : undefined) };
  });
  return {
    id,
    kind,
    type: type.name,
    name: nameIn(labels.get(id) ?? id, id),
    steps,
    moreSteps: all.length - steps.length,
  };
}
