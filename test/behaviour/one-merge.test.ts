/** Set ORRERY_TEST_SEED to try other random edits. */
import { meta, OrreryError, type ModelObject } from "@orrery/client";
import { describe, expect, it } from "vitest";
import { seeded } from "../harness/random.js";
import { failureOf } from "./items.js";
import {
  commitEdit,
  committedOutline,
  edit,
  partsIn,
  useStage,
  WAYS,
  type Edit,
  type Editor,
  type Scenario,
} from "./two-sides.js";

const SEEDS = process.env.ORRERY_TEST_SEED?.split(",").map(Number) ?? [1, 2];
const CASES_PER_SEED = 12;

const stage = useStage();

const lists: Edit = ({ c }) => {
  c.steps = [..."xyz"];
  c.few = ["1", "2"];
};
const mixed: Edit = ({ c, part }) => {
  c.members.push(part("m"));
  c.words.push("w");
  c.members.push(part("n"));
  c.title = "old";
};
const withC = (values: string): string => `top(a(leaf) b c{${values}}) | far`;

describe.each(WAYS)("combined by %s", (way) => {
  it.each<[string, Edit, Edit, string]>([
    ["a removal beats a move", ({ c }) => c.steps.move(0, 2), ({ c }) => c.steps.shift(), "y,z"],
    ["of two moves the later counts", ({ c }) => c.steps.move(0, 2), ({ c }) => c.steps.move(0, 1), "y,x,z"],
    ["so it does of two steps apart", ({ c }) => c.steps.move(1, 2), ({ c }) => c.steps.move(1, 0), "y,x,z"],
    ["equal additions both stand", ({ c }) => c.steps.push("x"), ({ c }) => c.steps.push("x"), "x,y,z,x,x"],
    ["the earlier insert goes first", ({ c }) => c.steps.push("1"), ({ c }) => c.steps.push("2"), "x,y,z,1,2"],
  ])("MERGE-14 in a list with repeats %s", async (_, earlier, later, steps) => {
    expect(await stage.meet(way, { start: lists, earlier, later })).toBe(withC(`steps:${steps} few:1,2`));
  });

  it("MERGE-14 a member's reordering outlasts a move among the other members", async () => {
    const start: Edit = ({ c }) => ((c.title = "t"), c.words.push("r", "s"));
    const scenario = {
      start,
      earlier: ({ c }) => c.words.move(1, 0),
      later: ({ c }) => c.mixed.move(0, 1),
    } satisfies Scenario;
    expect(await stage.meet(way, scenario)).toBe(withC("mixed:words=s,title=t,words=r"));
  });

  it("MERGE-14 a single-valued member that one side moves and the other sets has both", async () => {
    const move: Edit = ({ c }) => c.mixed.move(3, 0);
    const set: Edit = ({ c }) => (c.title = "new");
    const both = withC("mixed:title=new,members=m,words=w,members=n");
    expect(await stage.meet(way, { start: mixed, earlier: move, later: set })).toBe(both);
    expect(await stage.meet(way, { start: mixed, earlier: set, later: move })).toBe(both);
  });

  it("MERGE-14 equal entries that both sides add to a map are where the earlier side put its own", async () => {
    const start: Edit = ({ c, setting }) => c.settings.push(setting("k", "1"));
    const earlier: Edit = ({ c, setting }) => c.settings.push(setting("n", "9"));
    const later: Edit = ({ c, setting }) => c.settings.unshift(setting("n", "9"));
    expect(await stage.meet(way, { start, earlier, later })).toBe(withC("settings:k=1,n=9"));
  });

  it("MERGE-14 both sides can empty one single containment, and one feature map", async () => {
    const start: Edit = ({ b, c, leaf }) => ((c.slot = leaf), (c.leader = b), (c.title = "old"));
    const empty: Edit = ({ c }) => ((c.slot = null), (c.mixed = []));
    expect(await stage.meet(way, { start, earlier: empty, later: empty })).toBe("top(a c) | far");
  });

  it("MERGE-14 a value that is replaced among equal ones keeps its index", async () => {
    const start: Edit = ({ c }) => (c.steps = [..."0000"]);
    const earlier: Edit = ({ c }) => (c.steps = [..."1010"]);
    expect(await stage.meet(way, { start, earlier, later: ({ c }) => (c.steps[1] = "2") })).toBe(
      withC("steps:1,2,1,0"),
    );
  });

  it.each<[string, Edit, Edit, string]>([
    [
      "reorderable",
      ({ c }) => c.members.move(0, 1),
      ({ c }) => c.words.push("v"),
      "words=w,members=n,members=m,title=old,words=v",
    ],
    ["moved once", ({ c }) => c.mixed.move(0, 3), ({ c }) => c.members.shift(), "words=w,members=n,title=old"],
    [
      "unique",
      ({ c }) => c.flags.push("f"),
      ({ c }) => c.flags.push("f", "g"),
      "members=m,words=w,members=n,title=old,flags=f,flags=g",
    ],
    [
      "not unique",
      ({ c }) => c.words.push("v"),
      ({ c }) => c.words.push("v"),
      "members=m,words=w,members=n,title=old,words=v,words=v",
    ],
    [
      "single-valued",
      ({ c }) => c.mixed.move(3, 0),
      ({ c }) => (c.title = "new"),
      "title=new,members=m,words=w,members=n",
    ],
  ])("MERGE-14 a member of a feature map is %s", async (_, earlier, later, entries) => {
    expect(await stage.meet(way, { start: mixed, earlier, later })).toBe(withC(`mixed:${entries}`));
  });

  it.each<[string, Edit, Edit, Edit, string, string]>([
    [
      "title",
      () => {},
      ({ c }) => (c.title = "ann"),
      ({ c }) => (c.title = "bob"),
      "mixed:title=ann",
      "mixed:title=bob",
    ],
    [
      "title",
      ({ c }) => (c.title = "old"),
      ({ c }) => (c.title = "ann"),
      ({ c }) => (c.mixed = [{ feature: "words", value: "w" }]),
      "mixed:words=w,title=ann",
      "mixed:words=w",
    ],
    [
      "few",
      ({ c }) => (c.few = ["1", "2"]),
      ({ c }) => c.few.push("ann"),
      ({ c }) => c.few.unshift("bob"),
      "few:1,2,ann",
      "few:bob,1,2",
    ],
    [
      "hints",
      ({ c }) => c.hints.push("1"),
      ({ c }) => c.hints.push("ann"),
      ({ c }) => c.hints.push("bob") && c.words.push("w"),
      "mixed:hints=1,hints=ann,words=w",
      "mixed:hints=1,hints=bob,words=w",
    ],
  ])(
    "MERGE-14 too many values for %s are a conflict, which either side can win (%#)",
    async (feature, start, earlier, later, ann, bob) => {
      const scenario = { start, earlier, later };
      expect(await stage.meet(way, scenario)).toMatchObject({ code: "CONFLICT", problems: [{ feature, user: "ann" }] });
      if (way === "an import") return;
      expect(await stage.meet(way, scenario, "earlier")).toBe(withC(ann));
      expect(await stage.meet(way, scenario, "later")).toBe(withC(bob));
    },
  );
});

it("MERGE-14 a member is sorted among the other entries, and refuses on the spot what its feature does not take", async () => {
  const folder = await stage.prepare(mixed);
  const before = await committedOutline(stage.ann, folder);
  const position = await commitEdit(stage.ann, folder, ({ c }) => {
    c.members.reverse();
    c.flags.push("f");
    c.hints.push("1", "2");
    expect(failureOf(() => c.flags.push("f")).message).toContain('Part.flags already has "f"');
    expect(failureOf(() => c.hints.push("3")).message).toContain("Part.hints takes at most 2");
    expect(failureOf(() => c.mixed.push({ feature: "title", value: "second" })).message).toContain(
      "Part.title takes at most 1",
    );
    c.flags = c.hints = [];
  });
  expect(await committedOutline(stage.ann, folder)).toBe(withC("mixed:members=n,words=w,members=m,title=old"));
  const { tx } = await edit(stage.ann, folder);
  await tx.revert(position - 1);
  await tx.commit();
  expect(await committedOutline(stage.ann, folder)).toBe(before);
});

it("MERGE-9 MERGE-10 an addition that a partial merge or two reverts have made on both sides counts once", async () => {
  const folder = await stage.prepare(({ b, c }) => (b.steps = c.steps = ["x"]));
  const removal = await commitEdit(stage.ann, folder, ({ b }) => b.steps.pop());
  await stage.ann.branches.create("twice");
  for (const branch of ["MAIN", "twice"])
    await commitEdit(stage.ann, folder, ({ tx }) => tx.revert(removal - 1), branch);
  const skipped = await commitEdit(stage.ann, folder, ({ c }) => c.steps.unshift("skipped"), "twice");
  await commitEdit(stage.ann, folder, ({ c }) => c.steps.push("picked"), "twice");
  await commitEdit(stage.bob, folder, ({ tx }) => tx.merge("twice", { sourceBase: skipped }));
  await commitEdit(stage.bob, folder, ({ tx }) => tx.merge("twice"));
  expect(await committedOutline(stage.ann, folder)).toBe("top(a(leaf) b{steps:x} c{steps:skipped,x,picked}) | far");
});

const LISTS = ["tags", "steps", "steps", "few", "words", "flags", "hints"];

/** The same edits of the same model every time. New parts have IDs, by which an import knows them. */
function randomEdits(seed: number, side: string, count: number): Edit {
  return (editor: Editor) => {
    const { below, pick } = seeded(seed);
    for (let step = 0; step < count; step++) {
      const parts = partsIn([...editor.one.contents]);
      const part = pick(below(4) > 0 ? parts.filter(({ name }) => name === "top") : parts);
      const other = pick(parts.slice(1));
      const name = `${side}${step}`;
      const insert = (list: unknown[], value: unknown) => list.splice(below(list.length + 1), 0, value);
      const filled = (features: string[]) => part[pick(features.filter((x) => part[x].length > 0)) ?? "tags"];
      const move = (list: ModelObject) => list.move(below(list.length), below(list.length));
      const additions = [
        () => insert(part[pick(LISTS)], pick([..."pqrs"])),
        () => insert(part[pick(LISTS)], pick([..."pqrs"])),
        () => insert(part[pick(["parts", "members"])], editor.part(name, { code: name })),
      ];
      const changes = [
        () => move(filled([...LISTS, "parts", "members", "mixed"])),
        () => move(filled(["steps", "mixed"])),
        () => filled(LISTS).reverse(),
        () => filled(LISTS).splice(below(3), 1),
        () => (part[pick(["title", "note"])] = name),
        () => insert(part[pick(["parts", "members", "pair"])], other),
        () => other && meta(other).remove(),
      ];
      try {
        pick(side === "start" ? additions : [...additions, ...changes])();
      } catch (error) {
        if (!(error instanceof OrreryError && error.code === "INVALID_ARGUMENT")) throw error;
      }
    }
  };
}

it.each(SEEDS)("MERGE-14 random edits give one result by every way (seed %i)", async (seed) => {
  let combined = 0;
  for (let run = 0; run < CASES_PER_SEED; run++) {
    const first = seed * 1000 + run * 3;
    const start: Edit = (editor) => {
      for (const part of partsIn([editor.top])) part.code = part.name;
      randomEdits(first, "start", 20)(editor);
    };
    const scenario = { start, earlier: randomEdits(first + 1, "ann", 5), later: randomEdits(first + 2, "bob", 5) };
    const results = await Promise.all(WAYS.map((way) => stage.meet(way, scenario)));
    // The store calls a cycle a broken model (TX-10).
    const shown = results.map((x) => (typeof x !== "string" && /CONFLICT|INTEGRITY/.test(x.code) ? "a conflict" : x));
    expect(shown, `case ${run}: ${results.join("\n")}`).toEqual(WAYS.map(() => shown[0]));
    if (shown[0] !== "a conflict") combined++;
  }
  expect(combined).toBeGreaterThan(CASES_PER_SEED / 4);
});

it.each(["the client", "a branch merge"] as const)(
  "MERGE-12 an object that %s brings back keeps its place",
  async (way) => {
    const earlier: Edit = ({ a, b }) => [a, b].forEach((part) => meta(part).remove());
    const later: Edit = ({ b, leaf }) => ((b.note = "x"), (leaf.note = "y"));
    expect(await stage.meet(way, { earlier, later }, "later")).toBe("top(a(leaf{note:y}) b{note:x} c) | far");
  },
);
