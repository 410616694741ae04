import { pb } from "@orrery/protocol";
import { describe, expect, test } from "vitest";
import { emptySlots, Metamodel, preparePackages, Sequence, type Feature, type Revision, type Value } from "../index.js";
import { Expression, ObjectGraph, type CelValue, type Verdict } from "./index.js";

const features = [
  ...["name", "id", "constructor", "__proto__"].map((name) => ({ name, type: "EString" })),
  { name: "size", type: "EInt" },
  { name: "colour", type: "Colour" },
  { name: "next", type: "Thing" },
  { name: "parts", type: "Thing", upperBound: -1 },
];
const descriptor = pb.Package.fromPartial({
  nsUri: "urn:things",
  name: "things",
  classes: [{ name: "Thing", features }],
  dataTypes: [{ name: "Colour", literals: [{ name: "RED" }, { name: "BLUE", value: 1 }] }],
});
const metamodel = Metamodel.EMPTY.with(preparePackages(Metamodel.EMPTY, [descriptor]));
const type = metamodel.requireClass("Thing");

function thing(id: string, ...settings: [string, Value | Value[]][]): Revision {
  const values = emptySlots(type);
  for (const [name, value] of settings) {
    values[type.slotOf(type.feature(name) as Feature)] = Array.isArray(value) ? Sequence.of(value) : value;
  }
  return { id, version: 1, class: type, values };
}

function compile(text: string): Expression {
  return new Expression(text, { variables: ["self", "given"], metamodel, selfClasses: [type] });
}

async function run(text: string, [self, ...others] = [thing("a")]): Promise<Verdict & { fetches: number }> {
  let fetches = 0;
  const graph = new ObjectGraph((ids) => {
    fetches++;
    return Promise.resolve(others.filter(({ id }) => ids.includes(id)));
  });
  const variables = new Map<string, CelValue>([
    ["self", graph.object("a", self)],
    ["given", new Map([["n", 2n]])],
  ]);
  const [verdict] = await graph.settle([compile(text)], (expression) => expression.test(variables));
  return { ...(verdict as Verdict), fetches };
}

describe("an expression", () => {
  const things = [
    thing("a", ["name", "Ada"], ["id", "1"], ["constructor", "2"], ["__proto__", "3"], ["next", "b"], ["parts", ["b"]]),
    thing("b", ["size", 2]),
  ];

  test.each([
    'self.id + self.constructor + self.__proto__ + self["name"] == "123Ada" && self.id() == "a"',
    'self.size == 0 && self.colour == "RED" && self.next.name == null && self.name != null && self.next != null',
    "has(self.name) && !has(self.size) && has(self.parts[0].size) && !has(self.next.next.name) && has(given.n)",
    "self.next.size == given.n && self.next in self.parts && self.next != self && self.parts == [self.next]",
    'self.isA("Thing") && self.className() == "Thing" && self.label() == \'Thing "Ada"\' && self.container() == null',
    'self.name.matches("(?i)^ad") && !self.name.matches("^d")',
    "cel.bind(n, self.parts.map(p, p.size), n == [2])",
  ])("META-4, QRY-7: holds: %s", async (text) => {
    expect(await run(text, things)).toEqual(expect.objectContaining({ holds: true }));
  });

  test.each([
    ["self.next.size > 0", "absent"],
    ['self.name.startsWith("a")', "absent"],
    ["self.parts.size() / self.size == 0", "error"],
    ["[self].all(x, x.nmae == 1)", "error"],
    ["self.size", "error"],
  ])("fails: %s", async (text, kind) => {
    expect(await run(text)).toMatchObject({ holds: false, failure: { kind } });
  });

  test.each([
    ["self.size >\n  > 1", 2, 3],
    ["true && self.sise > 1", 1, 14],
    ["true && other", 1, 9],
    ['self.name.matches("(")', 1, 19],
    ['self.isA("Think")', 1, 10],
    ["1 + 1", 1, 1],
  ])("QRY-7: has its mistake placed: %s", (text, line, column) => {
    const problems = [expect.objectContaining({ line, column })];
    expect(() => compile(text)).toThrow(expect.objectContaining({ code: "INVALID_ARGUMENT", problems }));
  });

  test("fetches once for each step of a path, not for each object", async () => {
    const ids = Array.from({ length: 200 }, (_, index) => `p${index}`);
    const parts = ids.flatMap((id) => [thing(id, ["next", `${id}n`]), thing(`${id}n`, ["size", 1])]);
    const text = "self.parts.filter(p, p.next.size == 1).size() == 200";
    expect(await run(text, [thing("a", ["parts", ids]), ...parts])).toMatchObject({ holds: true, fetches: 2 });
  });

  const ten = "[0,1,2,3,4,5,6,7,8,9]";
  const nest = (inner: string, wrap: (text: string) => string, times: number): string =>
    times === 0 ? inner : nest(wrap(inner), wrap, times - 1);
  const doubled = (seed: string, step: string, times: number, last: string): string =>
    `cel.bind(s, ${seed}, ${nest(last, (text) => `cel.bind(s, ${step}, ${text})`, times)})`;

  test.each([
    ["nested comprehensions", nest("true", (text) => `${ten}.all(x, ${text})`, 12)],
    ["errors that are swallowed", `${nest("1 / self.size == 1", (text) => `${ten}.exists(x, ${text})`, 12)} || true`],
    ["a growing string", doubled('"ab"', "s + s", 40, "s.size() > 0")],
    ["a growing list", doubled("[1]", "s + s", 40, "s.size() > 0")],
    ["a list of shared parts", doubled("[1]", "[s, s]", 40, "s == s")],
    ["a join", doubled('"ab"', "s + s", 14, 's.split("").join(s) == ""')],
    ["a duration", doubled('"11"', "s + s", 14, 'duration(s) > duration("1s")')],
  ])("stops at the cost limit: %s", async (_, text) => {
    expect(await run(text)).toMatchObject({ holds: false, failure: { kind: "limit" } });
  });

  test("matches without backtracking", async () => {
    const verdict = await run('self.name.matches("^(a+)+$")', [thing("a", ["name", `${"a".repeat(200)}!`])]);
    expect([verdict.holds, verdict.failure]).toEqual([false, undefined]);
  });
});
