import { expect, test } from "vitest";
import { excerptsOf } from "./text-excerpts.js";

const WORDS = Array.from({ length: 400 }, (_, index) => `w${index}`).join(" ");

test("short texts are kept whole", () => {
  expect(excerptsOf(["", "a".repeat(200)])).toEqual(["", "a".repeat(200)]);
});

test("each place of difference is shown with its surroundings", () => {
  const [before, after] = excerptsOf([WORDS, WORDS.replace("w150 ", "").replace("w300", "new")]);
  expect(before).toMatch(/^….{20,40}w150.{20,40}….{20,40}w300.{20,40}…$/);
  expect(after).toMatch(/^….{20,40}w149 w151.{20,40}….{20,40}new.{20,40}…$/);
});

test.for<[string, string, string]>([
  ["at the end", WORDS, `${WORDS} `],
  ["at the start", WORDS, `x${WORDS}`],
  ["inside one long word", `${"a".repeat(900)}b${"a".repeat(900)}`, `${"a".repeat(900)}c${"a".repeat(900)}`],
  ["in half of a surrogate pair", `${"😀".repeat(300)}😁${"😀".repeat(300)}`, "😀".repeat(601)],
  ["everywhere", "a b ".repeat(9000), "b c ".repeat(9000)],
])("texts that differ %s get short excerpts that differ", ([, first, second]) => {
  const excerpts = excerptsOf([first, second]);
  expect(excerpts[0]).not.toBe(excerpts[1]);
  for (const excerpt of excerpts) expect(excerpt).toMatch(/^\P{Surrogate}{1,240}$/u);
});
