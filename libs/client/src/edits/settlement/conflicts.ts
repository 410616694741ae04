/** A transaction's conflicts as programs see and settle them (TX-16). */
import { asList, isRetired, slotIn, XMI_ID, type Feature, type State, type Value } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { ConflictKind } from "../../objects/conflict-record.js";
import type { ConflictRecord, Handle } from "../../objects/handle.js";
import { instanceOf, toPublic } from "../../objects/instance.js";
import type { ModelObject } from "../../objects/model-object.js";
import { requireFeature, setFeature } from "../../objects/slots.js";
import { toStored } from "../../objects/stored-values.js";
import type { EditableView } from "../state/editable-view.js";
import { mineOf, Settlement } from "./settlement.js";

export interface Conflict {
  readonly object: ModelObject;
  /**
   * - value: both sides set the feature. It is `$container` or `$resource` where both moved the object, and a list
   *   where one side took out a URI that the other replaced with a reference.
   * - object: both sides changed the object, under `conflicts: "object"`.
   * - removed: you removed it, and they changed it or made something refer to it.
   * - deleted: you changed it, and they deleted it.
   * - dangling: you made the feature refer to an object that they deleted.
   * - cycle: your move and theirs would put it inside itself.
   * - bound: your additions and theirs are together more than the list takes.
   * - key: the object and another would have the same `xmi:id`, ID or key. The feature is the one that holds it.
   * - migrated: you changed a feature, or created an object of a class, that a new version of its package has not kept.
   *   Only "theirs" can settle it.
   */
  readonly kind: ConflictKind;
  /** Null: it is about the whole object. */
  readonly feature: string | null;
  /** The feature's values. For a whole object, all its values by feature, or null where it is gone. */
  readonly base: unknown;
  readonly mine: unknown;
  readonly theirs: unknown;
  readonly message: string;
  /** Who made the other side's commit, and its position. */
  readonly user: string;
  readonly position: number;
}

/** A `value` is the feature's. For a whole object, it is values by feature, and the object stays. */
export type Resolution = "mine" | "theirs" | { readonly value: unknown };

/** Undefined leaves a conflict open. */
export type Resolver = (conflict: Conflict) => Resolution | undefined | Promise<Resolution | undefined>;

const records = new WeakMap<Conflict, ConflictRecord>();

export function conflictsOf(view: EditableView): Conflict[] {
  view.requireOpen();
  return [...view.objects.touched].flatMap(
    (handle) => handle.conflicts?.map((record) => publicConflict(handle, record)) ?? [],
  );
}

/** Settling one conflict can end others, and raise new ones. The resolver hears of each that is open at its turn. */
export function resolveAll(view: EditableView, resolver: Resolver, signal?: AbortSignal): Promise<void> {
  return view.timeline.sync(async () => {
    const asked = new Set<ConflictRecord>();
    for (let count = -1; count < asked.size;) {
      count = asked.size;
      for (const handle of [...view.objects.touched]) {
        for (const record of handle.conflicts ?? []) {
          if (asked.has(record) || !handle.conflicts?.includes(record)) continue;
          asked.add(record);
          const conflict = publicConflict(handle, record);
          const resolution = await resolver(conflict);
          if (resolution !== undefined) await resolve(view, conflict, resolution, signal);
        }
      }
    }
  }, signal);
}

/** One that is no longer open is passed over. */
export function resolve(
  view: EditableView,
  conflict: Conflict,
  resolution: Resolution,
  signal?: AbortSignal,
): Promise<void> {
  return view.timeline.sync(async () => {
    view.requireWritable();
    const record = records.get(conflict);
    if (!record) throw new OrreryError("INVALID_ARGUMENT", "This is not a conflict. Take one from tx.conflicts.");
    const handle = view.objects.find(record.problem.object as string);
    if (!handle?.conflicts?.includes(record)) return;
    const settlement = new Settlement(view, handle, record, signal);
    if (resolution === "mine" || resolution === "theirs") return settlement.run(resolution);
    const values = givenValues(handle, record, resolution);
    // Another key is all that it takes to end a conflict about one.
    if (record.kind === "key") settlement.close();
    else await settlement.run(record.kind === "deleted" || record.kind === "object" ? "mine" : "theirs");
    for (const [feature, value] of values) setFeature(handle, feature, value);
  }, signal);
}

/** Checked, so that a bad one leaves the conflict open. */
function givenValues(
  handle: Handle,
  { kind, feature, mine }: ConflictRecord,
  resolution: unknown,
): [Feature, unknown][] {
  const invalid = (message: string): OrreryError => new OrreryError("INVALID_ARGUMENT", message);
  if (typeof resolution !== "object" || resolution === null || !("value" in resolution)) {
    throw invalid('A resolution is "mine", "theirs" or { value }.');
  }
  if (kind === "migrated") throw invalid('What a new version has not kept takes no value. Settle it as "theirs".');
  const [{ value }, type] = [resolution, (mine as State).class];
  if (feature === XMI_ID) throw invalid('An xmi:id cannot be given a value. Settle it as "mine" or "theirs".');
  if (feature && !feature.owner)
    throw invalid(`Settle the place of ${handle.toString()} as "mine" or "theirs", then move it.`);
  if (!feature && (typeof value !== "object" || value === null)) throw invalid("Give the object's values by feature.");
  const values = feature
    ? [[feature, value] as [Feature, unknown]]
    : Object.entries(value as object).map(([name, x]): [Feature, unknown] => [requireFeature(type, name), x]);
  for (const [each, given] of values.filter(([, x]) => x !== undefined)) {
    if (each.many && !Array.isArray(given)) throw invalid(`${type.name}.${each.name} is a list. Give an array.`);
    for (const item of each.many ? (given as unknown[]) : [given]) toStored(type, each, item);
  }
  return values;
}

function publicConflict(handle: Handle, record: ConflictRecord): Conflict {
  const { kind, feature, problem } = record;
  const valueIn = (state: State, each: Feature): unknown => {
    const slot = slotIn(state, each);
    const shown = (value: Value): unknown => toPublic(each, value, handle);
    return each.many
      ? asList(slot).toArray().map(shown)
      : shown(slot === undefined ? each.defaultValue : (slot as Value));
  };
  const show = (state: State | undefined): unknown => {
    if (!state || feature) return state && feature ? valueIn(state, feature) : null;
    return Object.fromEntries(
      state.class.slots.flatMap((x) =>
        x.owner && !x.container && !isRetired(state.class, x) ? [[x.name, valueIn(state, x)]] : [],
      ),
    );
  };
  const conflict = {
    object: instanceOf(handle),
    kind,
    feature: feature?.name ?? null,
    base: show(record.base),
    mine: show(kind === "removed" ? undefined : mineOf(handle, record)),
    theirs: show(kind === "deleted" ? undefined : handle.base),
    message: problem.message,
    user: problem.user ?? "",
    position: problem.position ?? 0,
  };
  records.set(conflict, record);
  return conflict;
}
