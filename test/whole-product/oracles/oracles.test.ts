/** An oracle that accepts everything would pass every run, so each is shown a result that it must refuse. */
import { expect, test } from "vitest";
import type { Picture, Thing } from "../picture.js";
import { checkMeeting, type Settled } from "./index.js";

type Values = Record<string, string>;

/** A root with the children `a` and `b`. Lists are written with spaces, and null stands for a deleted child. */
function picture(a: Values | null = {}, b: Values | null = {}): Picture {
  const thing = (id: string, container: string, given: Values): Thing => {
    const values = Object.entries({ title: "", steps: "x y", ...given });
    return {
      id,
      class: "Item",
      label: id,
      container,
      values: Object.fromEntries(values.map(([name, text]) => [name, text ? text.split(" ") : []])),
    };
  };
  const children = Object.entries({ a, b }).flatMap(([id, values]) =>
    values ? [thing(id, "root children", values)] : [],
  );
  const root = thing("root", "", { children: children.map(({ id }) => id).join(" ") });
  return new Map([root, ...children].map((each) => [each.id, each]));
}

const meet =
  (mine: Picture, theirs: Picture, result: Picture, settled: Settled[] = []) =>
  () =>
    checkMeeting({ base: picture(), mine, theirs, result, settled, between: [] });

const titled = (title: string) => picture({ title });
const steps = (list: string) => picture({ steps: list });

test.each([
  ["an edit was lost", titled("mine"), picture(), picture()],
  ["two values met without a conflict", titled("mine"), titled("theirs"), titled("mine")],
  ["an entry was lost", steps("x y m"), steps("x y t"), steps("x y t")],
  ["an entry was doubled", steps("x y m"), picture(), steps("x y m m")],
  ["an entry was misplaced", steps("y x"), steps("x y t"), steps("x y t")],
  ["a removal was lost", steps("y"), steps("y x"), steps("y x")],
  ["an object vanished that nobody deleted", titled("mine"), picture(), picture({ title: "mine" }, null)],
  ["a deletion was lost", picture(null), picture(), picture()],
  ["an edit was deleted without a conflict", picture(null), titled("theirs"), picture(null)],
])("the oracles notice when %s", (rule, mine, theirs, result) => {
  expect(meet(mine, theirs, result)).toThrow(rule);
});

test("the oracles accept edits that combine, and a conflict that went as it was settled", () => {
  expect(meet(steps("y x m"), steps("t x y"), steps("t y x m"))).not.toThrow();
  const settled: Settled[] = [{ object: "a", feature: "title", kind: "value", side: "theirs" }];
  expect(meet(titled("mine"), titled("theirs"), titled("theirs"), settled)).not.toThrow();
  expect(meet(titled("mine"), titled("theirs"), titled("mine"), settled)).toThrow("not settled as asked");
});

test("an edit may be deleted without a conflict only if a commit on the way has made it too", () => {
  const tagged = picture({ tags: "t" });
  const meeting = { base: picture(), mine: tagged, theirs: picture(null), result: picture(null), settled: [] };
  expect(() => checkMeeting({ ...meeting, between: [tagged] })).not.toThrow();
  expect(() => checkMeeting({ ...meeting, between: [titled("other")] })).toThrow("deleted without a conflict");
});
