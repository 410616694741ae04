/** Applies a plan to one object, which has been read under the new version. */
import { OrreryError } from "@orrery/protocol";
import { UNWRITTEN } from "../core/built-in.js";
import type { Change } from "../changes/change.js";
import { diffStates } from "../changes/diff.js";
import type { Metamodel } from "../metamodel/metamodel.js";
import { listOf, normalSlot, type Revision, type State } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import type { Feature } from "../core/types.js";
import { Entry, type Slot, type Value } from "../core/value.js";
import { convert, renamedDefault } from "./convert.js";
import type { ClassPlan, Plan } from "./plan.js";

/**
 * Returns the object's change, or undefined if it needs none. Throws INVALID_ARGUMENT for a value that cannot be
 * converted.
 */
export function migrate(revision: Revision, plan: Plan, metamodel: Metamodel): Change | undefined {
  const { id, class: type } = revision;
  const { dropped, carried, keptDefaults } = plan.classes.get(type.number) as ClassPlan;
  if (dropped) return { id, kind: "delete", class: type, version: 0, deltas: [] };

  const values = revision.values.slice();
  const put = (feature: Feature, slot: Slot): void => {
    values[type.slotOf(feature)] = normalSlot(feature, slot);
  };
  const taken = [...carried].map(([old, number]) => {
    const from = metamodel.feature(old) as Feature;
    const to = number === undefined ? undefined : metamodel.feature(number);
    const implied = keptDefaults.has(old) ? [from.defaultValue] : renamedDefault(from, to);
    return { from, to, held: valuesHeld(revision, from) ?? implied };
  });
  const entriesOf = (map: Feature): Entry[] => listOf({ class: type, values }, map).toArray() as Entry[];
  // Migrate feature maps first, so that their members find their entries in the new maps.
  for (const { from, to, held } of taken.sort(
    (a, b) => Number(b.from.kind === "entry") - Number(a.from.kind === "entry"),
  )) {
    if (!from.group) put(from, undefined);
    const converted = (to && held?.map((value) => convert(value, from, to, plan.literals))) ?? [];
    const present = converted.filter((value) => value !== undefined);
    // Literals that became the same literal count once.
    const fitting = from.kind === "enum" && to?.kind === "enum" && to.unique ? [...new Set(present)] : present;
    const map = from.group && (taken.find((other) => other.from === from.group)?.to ?? from.group);
    if (map && held) {
      const replace = (entry: Entry): Entry[] => {
        if (entry.feature !== from) return [entry];
        const value = converted.shift();
        return to?.group === map && value !== undefined ? [new Entry(to, value)] : [];
      };
      put(map, Sequence.of<Value>(entriesOf(map).flatMap(replace)));
    }
    if (!to || !held || (map && to.group === map)) continue;
    if (to.group) put(to.group, Sequence.of<Value>([...entriesOf(to.group), ...fitting.map((x) => new Entry(to, x))]));
    else if (to.many) put(to, Sequence.of(fitting.filter((value) => value !== null || from.many)));
    else if (fitting.length <= 1) put(to, fitting[0]);
    else throw new OrreryError("INVALID_ARGUMENT", `${from.name} has ${fitting.length} values, and would take one`);
  }
  const unwritten = entriesOf(UNWRITTEN).flatMap((entry): Entry[] => {
    const step = taken.find(({ from }) => from === entry.feature);
    if (!step) return [entry];
    return step.to?.opposite ? [new Entry(step.to, entry.value)] : [];
  });
  put(UNWRITTEN, Sequence.of<Value>(unwritten));
  const deltas = diffStates(revision, { class: type, values });
  return deltas.length > 0 ? { id, kind: "update", class: type, version: 0, deltas } : undefined;
}

/** Returns a feature's values, or undefined if it is unset. */
export function valuesHeld(state: State, feature: Feature): Value[] | undefined {
  if (feature.group) {
    const entries = (listOf(state, feature.group).toArray() as Entry[]).filter((entry) => entry.feature === feature);
    return entries.length > 0 ? entries.map(({ value }) => value) : undefined;
  }
  const slot = state.values[state.class.slotOf(feature)];
  if (slot === undefined) return undefined;
  return slot instanceof Sequence ? slot.toArray() : [slot];
}
