import fc from "fast-check";
import { expect, test } from "vitest";
import { applyEdits, invertEdits, rebaseEdits } from "./list-edits.js";
import { Sequence } from "./sequence.js";

const options = { seed: 7436, numRuns: 2000 };
const steps = fc.array(fc.tuple(fc.constantFrom("insert", "remove", "move"), fc.nat(), fc.nat()), { maxLength: 6 });

/** Random steps as valid edits, with the array they lead to. Inserted values are named after the side. */
function play(base, plan, side) {
  const items = [...base];
  const edits = [];
  const moved = new Set();
  plan.forEach(([kind, a, b], step) => {
    if (kind === "insert") {
      const edit = { kind, index: a % (items.length + 1), values: [`${side}${step}`], to: 0 };
      items.splice(edit.index, 0, ...edit.values);
      edits.push(edit);
    } else if (items.length > 0) {
      const [index, to] = [a % items.length, b % items.length];
      const values = items.splice(index, 1);
      if (kind === "move") items.splice(to, 0, ...values);
      if (kind === "move") moved.add(values[0]);
      edits.push({ kind, index, values, to });
    }
  });
  return { items, edits, moved };
}

const bases = fc.nat(7).map((length) => Array.from({ length }, (_, index) => `base${index}`));

test("the net effect of edits gives the same list, and their inverse gives the base", () => {
  fc.assert(
    fc.property(bases, steps, fc.boolean(), (base, plan, unique) => {
      const { items, edits } = play(base, plan, "a");
      const net = rebaseEdits(Sequence.of(base), [], edits, unique);
      expect(applyEdits(Sequence.of(base), net).toArray()).toEqual(items);
      expect(applyEdits(Sequence.of(items), invertEdits(net)).toArray()).toEqual(base);
    }),
    options,
  );
});

test("MERGE-5 a rebase keeps both sides' inserts and removals, and each side's order", () => {
  fc.assert(
    fc.property(bases, steps, steps, (base, first, second) => {
      const [a, b] = [play(base, first, "a"), play(base, second, "x")];
      const edits = rebaseEdits(Sequence.of(base), a.edits, b.edits, true);
      const merged = applyEdits(Sequence.of(a.items), edits).toArray();
      const expected = new Set(
        [...a.items, ...b.items].filter((x) => !base.includes(x) || (a.items.includes(x) && b.items.includes(x))),
      );
      expect(merged.toSorted()).toEqual([...expected].sort());
      for (const [side, other] of [
        [a, b],
        [b, a],
      ]) {
        const counts = (x) => side.items.includes(x) && expected.has(x) && !other.moved.has(x);
        expect(merged.filter(counts)).toEqual(side.items.filter(counts));
      }
      expect(applyEdits(Sequence.of(merged), invertEdits(edits)).toArray()).toEqual(a.items);
    }),
    options,
  );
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
