import { expect, test } from "vitest";
import { valueChange } from "./value-changes.js";

const FILLER = "and so on ".repeat(40);

function marked(before: string, after: string): string[] {
  const { pieces = [] } = valueChange(before, after);
  return pieces.filter(({ kind }) => kind !== "same").map(({ kind, text }) => `${kind} ${text.trim()}`);
}

test("short values are shown whole", () => {
  expect(valueChange("280", "300")).toEqual({ before: "280", after: "300" });
});

test("each edit of a long text is marked as whole words, and what lies between is left out", () => {
  expect(marked(`${FILLER}winter ${FILLER}😀 ${FILLER}`, `${FILLER}winner ${FILLER}😁 ${FILLER}`)).toEqual([
    ...["omitted …", "removed winter", "added winner"],
    ...["omitted …", "removed 😀", "added 😁", "omitted …"],
  ]);
});

test("the edits that are not shown are counted", () => {
  expect(marked("one common words ".repeat(53), "two common words ".repeat(53)).at(-1)).toBe("omitted … and 3 more");
});
