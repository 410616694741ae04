/** Carries out a plan on one object, which has been read under the new version. */
import { OrreryError } from "@orrery/protocol";
import { UNWRITTEN } from "../built-in.js";
import type { Change } from "../change.js";
import { diffStates } from "../diff.js";
import { describeValue } from "../label.js";
import type { Metamodel } from "../metamodel.js";
import { listOf, normalSlot, type Revision, type State } from "../revision.js";
import { Sequence } from "../sequence.js";
import { formatValue, parseValue } from "../text.js";
import type { Feature } from "../types.js";
import { Entry, type Slot, type Value } from "../value.js";
import type { ClassPlan, Plan } from "./plan.js";

/** Undefined: it stays as it is. Throws INVALID_ARGUMENT for a value that cannot be converted. */
export function migrate(revision: Revision, plan: Plan, metamodel: Metamodel): Change | undefined {
  const { id, class: type } = revision;
  const { dropped, carried } = plan.classes.get(type.number) as ClassPlan;
  if (dropped) return { id, kind: "delete", class: type, version: 0, deltas: [] };

  const values = revision.values.slice();
  const put = (feature: Feature, slot: Slot): void => void (values[type.slotOf(feature)] = normalSlot(feature, slot));
  const taken = [...carried].map(([old, number]) => {
    const [from, to] = [
      metamodel.feature(old) as Feature,
      number === undefined ? undefined : metamodel.feature(number),
    ];
    return { from, to, held: valuesHeld(revision, from) ?? renamedDefault(from, to) };
  });
  const entriesOf = (map: Feature): Entry[] => listOf({ class: type, values }, map).toArray() as Entry[];
  // Feature maps first, so that their members find their entries in the new ones.
  for (const { from, to, held } of taken.sort(
    (a, b) => Number(b.from.kind === "entry") - Number(a.from.kind === "entry"),
  )) {
    if (!from.group) put(from, undefined);
    const converted = (to && held?.map((value) => convert(value, from, to, plan))) ?? [];
    const present = converted.filter((value) => value !== undefined);
    // Literals that are joined count once.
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
    return !step ? [entry] : step.to?.opposite ? [new Entry(step.to, entry.value)] : [];
  });
  put(UNWRITTEN, Sequence.of<Value>(unwritten));
  const deltas = diffStates(revision, { class: type, values });
  return deltas.length > 0 ? { id, kind: "update", class: type, version: 0, deltas } : undefined;
}

/** Undefined: it is unset. */
export function valuesHeld(state: State, feature: Feature): Value[] | undefined {
  if (feature.group) {
    const entries = (listOf(state, feature.group).toArray() as Entry[]).filter((entry) => entry.feature === feature);
    return entries.length > 0 ? entries.map(({ value }) => value) : undefined;
  }
  const slot = state.values[state.class.slotOf(feature)];
  return slot === undefined ? undefined : slot instanceof Sequence ? slot.toArray() : [slot];
}

/** An enum's default is not stored, so it must be written if it joins a literal that is not the new default. */
function renamedDefault(from: Feature, to: Feature | undefined): Value[] | undefined {
  if (from.kind !== "enum" || to?.kind !== "enum" || from.many || from.unsettable || from.group) return undefined;
  const literal = from.dataType?.literals.find(({ number }) => number === from.defaultValue);
  return literal && !to.dataType?.literals.some(({ name }) => name === literal.name) ? [literal.number] : undefined;
}

/** By way of its text, as if a file had been saved under one version and read under the next. Undefined: dropped. */
function convert(value: Value, from: Feature, to: Feature, plan: Plan): Value | undefined {
  if (value === null) return to.dataType?.primitive ? undefined : null;
  if (from.kind === "enum" && to.kind === "enum") {
    const hasSuccessor = (old: number): boolean =>
      !!to.dataType?.literals.some((x) => x.number === plan.literals.get(old));
    if (from.dataType?.literals.some(({ number }) => hasSuccessor(number))) return plan.literals.get(value as number);
  } else if (from.kind === to.kind && (from.kind === "reference" || from.kind === "entry")) return value;
  if (!from.dataType || !to.dataType) {
    throw new OrreryError("INVALID_ARGUMENT", `${from.name} cannot turn between a reference and a value: drop it`);
  }
  if (from.kind !== to.kind && [from, to].some(({ kind }) => kind === "largeText" || kind === "largeBinary")) {
    const message = `${from.name} cannot turn into or from a large object: add a feature and copy the content`;
    throw new OrreryError("INVALID_ARGUMENT", message);
  }
  try {
    const text =
      from.kind === "char" && to.kind === "string"
        ? String.fromCharCode(value as number)
        : formatValue(from.dataType, value);
    return parseValue(
      to.dataType,
      /^(byte|short|int|long|bigInteger)$/.test(to.kind) ? text.replace(/\.0*$/, "") : text,
    );
  } catch (cause) {
    const message = `${from.name} is ${describeValue(from, value)}, which is no ${to.dataType.name}`;
    throw new OrreryError("INVALID_ARGUMENT", message, { cause });
  }
}
