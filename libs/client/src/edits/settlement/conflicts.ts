/** A transaction's conflicts, as programs see and resolve them (TX-16). */
import { asList, isRetired, mergedValue, slotIn, XMI_ID, type Feature, type State, type Value } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { ConflictKind } from "../../objects/conflict-record.js";
import type { ConflictRecord, Handle } from "../../objects/handle.js";
import { instanceOf, toPublic } from "../../objects/instance.js";
import type { ModelObject } from "../../objects/model-object.js";
import { requireFeature, setFeature } from "../../objects/slots.js";
import { toStored } from "../../objects/stored-values.js";
import type { EditableView } from "../state/editable-view.js";
import { mineOf, Settlement } from "./settlement.js";

/**
 * A local edit that could not be combined with a remote commit. A transaction cannot commit until all of its conflicts
 * are resolved, with `resolve` or `resolveAll`.
 */
export interface Conflict {
  /** The object that is in conflict. */
  readonly object: ModelObject;
  /**
   * What the two sides did.
   *
   * - `value`: Both sides set the feature. The feature is `$container` or `$resource` if both moved the object. It is a
   *   list if one side removed a URI that the other replaced with a reference.
   * - `object`: Both sides added the object, or both changed it in a transaction with `conflicts: "object"`, or you
   *   changed it and it was then hidden from you.
   * - `removed`: You removed the object, and they changed it or added a reference to it.
   * - `deleted`: You changed the object, and they deleted it.
   * - `dangling`: You made the feature refer to an object that they deleted.
   * - `cycle`: Your move and theirs would together make the object contain itself.
   * - `bound`: Your additions and theirs together exceed the list's upper bound.
   * - `key`: The object and another one would have the same `xmi:id`, ID or key. The feature is the one that holds it.
   * - `migrated`: You changed a feature, or created an object of a class, that a new version of the package has
   *   migrated or dropped. Only `"theirs"` can resolve this.
   */
  readonly kind: ConflictKind;
  /** The name of the feature that is in conflict, or null if the conflict concerns the whole object. */
  readonly feature: string | null;
  /**
   * The committed value before the remote commit. If `feature` is null, it is a record of all the object's values by
   * feature name. It is null if the object did not exist.
   */
  readonly base: unknown;
  /** Your value, in the same form as `base`. It is null if you removed the object. */
  readonly mine: unknown;
  /** The value that is committed now, in the same form as `base`. It is null if the object is not in the repository. */
  readonly theirs: unknown;
  /**
   * The text that has both sides' edits, if the value is a text in which they changed different lines. Otherwise it is
   * null. To take it, resolve the conflict with `{ value: conflict.mergedText }`.
   */
  readonly mergedText: string | null;
  /** A sentence that names the object and the feature, and says what each side did. */
  readonly message: string;
  /** The name of the user who made the remote commit. It is empty if the conflict was not found in a single commit. */
  readonly user: string;
  /** The position of the remote commit, or the view's position if the conflict was not found in a single commit. */
  readonly position: number;
}

/**
 * How to resolve a conflict: `"mine"` keeps the local edit, `"theirs"` keeps the remote commit's, and `{ value }` sets
 * another value.
 *
 * A conflict of the kind `migrated`, or about an object's place or `xmi:id`, takes no value. Giving one fails with
 * `INVALID_ARGUMENT`, and leaves the conflict open.
 */
export type Resolution =
  | "mine"
  | "theirs"
  | {
      /**
       * The feature's new value. If the conflict concerns the whole object, give a record of values by feature name.
       * The object is then kept.
       */
      readonly value: unknown;
    };

/**
 * Decides how `resolveAll` resolves each conflict. Returning undefined leaves the conflict open.
 *
 * @example
 * ```ts
 * await tx.resolveAll(({ feature }) => (feature === "title" ? "mine" : "theirs"));
 * ```
 */
export type Resolver = (conflict: Conflict) => Resolution | undefined | Promise<Resolution | undefined>;

const records = new WeakMap<Conflict, ConflictRecord>();

export function conflictsOf(view: EditableView): Conflict[] {
  view.requireOpen();
  return [...view.objects.touched].flatMap(
    (handle) => handle.conflicts?.map((record) => publicConflict(handle, record)) ?? [],
  );
}

/**
 * Asks the resolver about each open conflict once. Resolving one conflict can end others and raise new ones, so this
 * repeats until a pass finds no new conflict.
 */
export function resolveAll(view: EditableView, resolver: Resolver, signal?: AbortSignal): Promise<void> {
  return view.timeline.sync(async () => {
    const asked = new Set<ConflictRecord>();
    let askedBefore = -1;
    while (askedBefore < asked.size) {
      askedBefore = asked.size;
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

/** Resolves one conflict. It does nothing if the conflict is no longer open. */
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
    // Setting another key is enough to end a conflict about a key.
    if (record.kind === "key") settlement.close();
    else await settlement.run(record.kind === "deleted" || record.kind === "object" ? "mine" : "theirs");
    for (const [feature, value] of values) setFeature(handle, feature, value);
  }, signal);
}

/** Returns the values of a resolution. They are checked first, so that a bad value leaves the conflict open. */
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
  const { value } = resolution;
  const type = (mine as State).class;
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
    if (each.many) return asList(slot).toArray().map(shown);
    return shown(slot === undefined ? each.defaultValue : (slot as Value));
  };
  const show = (state: State | undefined): unknown => {
    if (!state) return null;
    if (feature) return valueIn(state, feature);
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
    mergedText: mergedTextOf(handle, record),
    message: problem.message,
    user: problem.user ?? "",
    position: problem.position ?? 0,
  };
  records.set(conflict, record);
  return conflict;
}

function mergedTextOf(handle: Handle, record: ConflictRecord): string | null {
  const { kind, feature } = record;
  if (kind !== "value" || !feature) return null;
  const [base, theirs, mine] = [record.base, handle.base, mineOf(handle, record)].map((x) => x && slotIn(x, feature));
  return mine === theirs ? null : (mergedValue(feature, base, theirs, mine) ?? null);
}
