import fc from "fast-check";
import { expect, test } from "vitest";
import { applyDelta } from "./change.js";
import { asList } from "./diff.js";
import { applyEdits, invertEdits, netEdits } from "./list-edits.js";
import { mergeLists } from "../merging/lists.js";
import { rebaseDeltas } from "../merging/rebase.js";
import { Sequence } from "../core/sequence.js";

const options = { seed: 7436, numRuns: 2000 };
const steps = fc.array(fc.tuple(fc.constantFrom("insert", "remove", "move"), fc.nat(), fc.nat()), { maxLength: 6 });

/** Random steps as valid edits, with the array they lead to. Inserted values are named after the side. */
function play(base, plan, side) {
  const items = [...base];
  const edits = [];
  plan.forEach(([kind, a, b], step) => {
    if (kind === "insert") {
      const edit = { kind, index: a % (items.length + 1), values: [`${side}${step}`], to: 0 };
      items.splice(edit.index, 0, ...edit.values);
      edits.push(edit);
    } else if (items.length > 0) {
      const index = a % items.length;
      const to = b % items.length;
      const values = items.splice(index, 1);
      if (kind === "move") items.splice(to, 0, ...values);
      edits.push({ kind, index, values, to });
    }
  });
  return { items, edits };
}

const bases = fc.nat(7).map((length) => Array.from({ length }, (_, index) => `base${index}`));

test("the net effect of edits gives the same list, and their inverse gives the base", () => {
  fc.assert(
    fc.property(bases, steps, fc.boolean(), (base, plan, unique) => {
      const { items, edits } = play(base, plan, "a");
      const net = netEdits(Sequence.of(base), edits, unique);
      expect(applyEdits(Sequence.of(base), net).toArray()).toEqual(items);
      expect(applyEdits(Sequence.of(items), invertEdits(net)).toArray()).toEqual(base);
    }),
    options,
  );
});

const listFeature = (unique) => ({ many: true, unique, kind: "string", descriptor: { upperBound: -1 } });

/** The later edits rebased over the earlier ones, and applied. */
function rebased(feature, base, earlier, later) {
  const state = { class: { slotOf: () => 0 }, values: [Sequence.of(base)] };
  const deltaOf = ({ edits }) => ({ feature, edits, unset: false, wasUnset: false });
  const { deltas } = rebaseDeltas(state, [deltaOf(earlier)], [deltaOf(later)]);
  return asList(deltas.reduce(applyDelta, Sequence.of(earlier.items))).toArray();
}

test("MERGE-5 a rebase keeps both sides' inserts and removals, and the order of a side whose entries the other left", () => {
  fc.assert(
    fc.property(bases, steps, steps, fc.boolean(), (base, first, second, unique) => {
      const a = play(base, first, "a");
      const b = play(base, second, "x");
      const merged = rebased(listFeature(unique), base, a, b);
      const expected = new Set(
        [...a.items, ...b.items].filter((x) => !base.includes(x) || (a.items.includes(x) && b.items.includes(x))),
      );
      expect(merged.toSorted()).toEqual([...expected].sort());
      for (const [side, other] of [
        [a, b],
        [b, a],
      ]) {
        if (other.edits.some(({ kind }) => kind === "move")) continue;
        const counts = (x) => side.items.includes(x) && expected.has(x);
        expect(merged.filter(counts)).toEqual(side.items.filter(counts));
      }
    }),
    options,
  );
});

test("MERGE-14 rebasing edits gives what merging their states does, however often a value is repeated", () => {
  const repeats = fc.array(fc.constantFrom("a0", "a1", "b"), { maxLength: 8 });
  fc.assert(
    fc.property(repeats, steps, steps, (base, first, second) => {
      const feature = listFeature(false);
      const a = play(base, first, "a");
      const b = play(base, second, "a");
      const states = { base: Sequence.of(base), earlier: Sequence.of(a.items), later: Sequence.of(b.items) };
      expect(rebased(feature, base, a, b)).toEqual(asList(mergeLists(feature, states).slot).toArray());
    }),
    options,
  );
});

test("MERGE-14 values that are replaced in a long list of repeats keep their indexes", () => {
  const zerosWith = (values) => Sequence.of(Array.from({ length: 5000 }, (_, index) => values[index] ?? 0));
  const states = { base: zerosWith({}), earlier: zerosWith({ 0: 1, 4999: 1 }), later: zerosWith({ 2500: 2 }) };
  expect([...asList(mergeLists(listFeature(false), states).slot)]).toEqual([...zerosWith({ 0: 1, 2500: 2, 4999: 1 })]);
});

test("a sequence of many chunks splices like an array", () => {
  const splices = fc.array(fc.tuple(fc.nat(), fc.nat(700), fc.nat(700)), { maxLength: 12 });
  fc.assert(
    fc.property(splices, (plan) => {
      let next = 0;
      let sequence = Sequence.of([]);
      const array = [];
      for (const [at, remove, add] of plan) {
        const index = at % (array.length + 1);
        const items = Array.from({ length: add }, () => next++);
        sequence = sequence.splice(index, array.splice(index, remove, ...items).length, items);
        expect(sequence.indexOf(at % (next + 1))).toBe(array.indexOf(at % (next + 1)));
      }
      expect([...sequence]).toEqual(array);
      expect(sequence.toArray()).toEqual(array);
    }),
    { ...options, numRuns: 200 },
  );
});
