import fc from "fast-check";
import { expect, it } from "vitest";
import { diffLists } from "./diff.js";
import { applyEdits } from "./list-edits.js";
import { Sequence } from "../core/sequence.js";
import type { Value } from "../core/value.js";

const diff = (before: Value[], after: Value[], unique: boolean) =>
  diffLists(Sequence.of(before), Sequence.of(after), unique);
const letter = fc.constantFrom(..."abcdefgh");

it.each([
  ["a list with repeats", fc.array(letter), false],
  ["a unique list", fc.uniqueArray(letter), true],
])("TIME-6 the edits between two states of %s lead from one to the other", (_name, list, unique) => {
  const leadsThere = fc.property(list, list, (before, after) => {
    expect(applyEdits(Sequence.of<Value>(before), diff(before, after, unique)).toArray()).toEqual(after);
  });
  fc.assert(leadsThere, { seed: 1, numRuns: 2000 });
});

it("TIME-6 an entry that went to the other end of a unique list is one move", () => {
  expect(diff([..."abcd"], [..."bcda"], true)).toEqual([{ kind: "move", index: 0, values: ["a"], to: 3 }]);
});

it("TIME-6 changes at both ends of a long list of repeats leave the middle alone", () => {
  const middle = Array.from({ length: 5000 }, (_, index) => index % 2);
  const edits = diff(["x", ...middle], [...middle, "y"], false);
  expect(edits.map(({ kind, values }) => [kind, values])).toEqual([
    ["remove", ["x"]],
    ["insert", ["y"]],
  ]);
});
