/** Set ORRERY_TEST_SEED to try other random edits. */
import { meta, OrreryError, type ModelObject } from "@orrery/client";
import { describe, expect, it } from "vitest";
import { seeded } from "../harness/random.js";
import { commitEdit, committedOutline, edit, partsIn, useStage, type Edit, type Editor } from "./two-sides.js";

const SEEDS = process.env.ORRERY_TEST_SEED?.split(",").map(Number) ?? [1];
const CASES_PER_SEED = 10;

const stage = useStage();

const remove = (...objects: object[]): void => objects.forEach((object) => meta(object).remove());

/** A transaction puts an object that it brings back at the end of its list, so these cases start with it there. */
const aLast: Edit = ({ top }) => top.parts.move(0, 2);

interface Case {
  readonly title: string;
  readonly start?: Edit;
  /** One side's edit, and the model if that side wins. The model starts as top(a(leaf) b c) | far. */
  readonly first: [Edit, string];
  readonly second: [Edit, string];
}

const CASES: Case[] = [
  {
    title: "two objects are moved into one single containment",
    first: [({ b, leaf }) => (b.slot = leaf), "top(a b{slot:leaf} c) | far"],
    second: [({ b, c }) => (b.slot = c), "top(a(leaf) b{slot:c}) | far"],
  },
  {
    title: "two objects are moved into a single-valued member",
    first: [({ b, leaf }) => (b.leader = leaf), "top(a b{mixed:leader=leaf} c) | far"],
    second: [({ b, c }) => (b.leader = c), "top(a(leaf) b{mixed:leader=c}) | far"],
  },
  {
    title: "a new object that loses its place holds an old one",
    first: [({ c, a, part }) => (c.slot = part("new", { parts: [a] })), "top(b c{slot:new(a(leaf))}) | far"],
    second: [({ c, far }) => (c.slot = far), "top(a(leaf) b c{slot:far}) | "],
  },
  {
    title: "the loser's old container has been deleted",
    first: [({ a, b, leaf }) => ((b.slot = leaf), remove(a)), "top(b{slot:leaf} c) | far"],
    second: [({ b, c }) => (b.slot = c), "top(b{slot:c}) leaf | far"],
  },
  {
    title: "moves overfill a containment",
    start: ({ c, part }) => c.pair.push(part("p")),
    first: [({ c, leaf }) => c.pair.push(leaf), "top(a b c{pair:p,leaf}) | far"],
    second: [({ c, b }) => c.pair.push(b), "top(a(leaf) c{pair:p,b}) | far"],
  },
  {
    title: "an object is moved into a subtree that is removed",
    start: aLast,
    first: [({ a }) => remove(a), "top(b c) | far"],
    second: [({ leaf, b, far }) => leaf.parts.push(b, far), "top(c a(leaf(b far))) | "],
  },
  {
    title: "an object is moved into a new one in a subtree that is removed",
    first: [({ c }) => remove(c), "top(a(leaf) b) | far"],
    second: [({ c, leaf, part }) => c.parts.push(part("new", { parts: [leaf] })), "top(a b c(new(leaf))) | far"],
  },
  {
    title: "a container is emptied and deleted, and edited",
    start: aLast,
    first: [({ a, b, leaf }) => (b.parts.push(leaf), remove(a)), "top(b(leaf) c) | far"],
    second: [({ a }) => (a.note = "x"), "top(b(leaf) c a{note:x}) | far"],
  },
  {
    title: "a container's child becomes a root before it is deleted",
    start: aLast,
    first: [({ a, leaf, one }) => (one.contents.push(leaf), remove(a)), "top(b c) leaf | far"],
    second: [({ a }) => (a.note = "x"), "top(b c a{note:x}) leaf | far"],
  },
  {
    title: "an object is replaced, and edited",
    start: ({ b, part }) => (b.slot = part("old")),
    first: [({ b, c }) => (b.slot = c), "top(a(leaf) b{slot:c}) | far"],
    second: [({ old }) => (old.note = "x"), "top(a(leaf) b{slot:c}) old{note:x} | far"],
  },
  {
    title: "an edited object is deleted with what it refers to, and its partner finds another",
    start: ({ top, a, b, c, leaf }) => ((a.link = c), (a.next = b), remove(leaf), top.parts.move(0, 2)),
    first: [({ a, b, c, top }) => ((top.next = b), remove(a, c)), "top{next:b}(b) | far"],
    second: [({ a }) => (a.note = "x"), "top{next:b}(b a{note:x}) | far"],
  },
  {
    title: "an object is moved into a container, and to the top of its resource",
    first: [({ b, leaf }) => b.parts.push(leaf), "top(a b(leaf) c) | far"],
    second: [({ one, leaf }) => one.contents.push(leaf), "top(a b c) leaf | far"],
  },
  {
    title: "a root is removed, and moved to another resource",
    first: [({ far }) => remove(far), "top(a(leaf) b c) | "],
    second: [({ one, far }) => one.contents.push(far), "top(a(leaf) b c) far | "],
  },
  {
    title: "an object is removed, and made a root",
    first: [({ c }) => remove(c), "top(a(leaf) b) | far"],
    second: [({ two, c }) => (remove(c), two.contents.push(c)), "top(a(leaf) b) | far c"],
  },
];

describe.each(["the client", "a branch merge"] as const)("settled in %s", (way) => {
  it.each(CASES)("MERGE-12 nothing else changes when $title", async ({ start, first, second }) => {
    for (const [earlier, later] of [
      [first, second],
      [second, first],
    ] as const) {
      const scenario = { start, earlier: earlier[0], later: later[0] };
      const results = await Promise.all([stage.meet(way, scenario, "earlier"), stage.meet(way, scenario, "later")]);
      expect(results).toEqual([earlier[1], later[1]]);
    }
  });
});

it("MERGE-12 a resource that comes back leaves its root where the other side has moved it", async () => {
  const folder = await stage.prepare();
  await stage.ann.branches.create("kept");
  await commitEdit(stage.ann, folder, ({ two, part }) => two.contents.push(part("added")), "kept");
  await commitEdit(stage.bob, folder, ({ one, two, far }) => (one.contents.push(far), two.delete()));
  const tx = await stage.bob.openTransaction();
  await tx.merge("kept", { prefer: "source" });
  await tx.commit();
  expect(await committedOutline(stage.ann, folder)).toBe("top(a(leaf) b c) far | added");
});

it("MERGE-12 what is moved into a removed subtree by later commits returns too, even if it is younger than the conflict", async () => {
  const folder = await stage.prepare();
  const { tx, a } = await edit(stage.bob, folder);
  remove(a as object);
  await commitEdit(stage.ann, folder, ({ a, far, part }) => ((a.note = "x"), far.parts.push(part("young"))));
  await commitEdit(stage.ann, folder, ({ a, young, c }) => a.parts.push(young, c));
  await tx.waitFor(await commitEdit(stage.ann, folder, ({ young }) => (young.note = "kept")));
  await tx.resolveAll("mine");
  await tx.commit();
  expect(await committedOutline(stage.ann, folder)).toBe("top(b c) | far(young{note:kept})");
});

it("MERGE-12 a resource that was moved into a removed folder returns to its own", async () => {
  const [doomed, folder] = [await stage.prepare(), await stage.prepare()];
  const tx = await stage.bob.openTransaction();
  (await tx.getFolder(doomed)).delete();
  await commitEdit(stage.ann, doomed, ({ two }) => two.moveTo(`${doomed}/three`));
  const mover = await stage.ann.openTransaction();
  await (await mover.getNode(`${folder}/two`)).moveTo(`${doomed}/two`);
  await tx.waitFor((await mover.commit()).position);
  await tx.resolveAll("mine");
  await tx.commit();
  expect([await tx.hasResource(doomed), await committedOutline(stage.ann, folder)]).toEqual([
    false,
    "top(a(leaf) b c) | far",
  ]);
});

/** The same edits of the same model every time. They leave no key twice. `log` gains their words, and `left` the parts. */
function randomEdits(
  seed: number,
  side: string,
  count: number,
  log = new Set<string>(),
  left = new Set<string>(),
): Edit {
  return async (editor: Editor) => {
    const { below, pick } = seeded(seed);
    const all = (): ModelObject[] => partsIn([...editor.one.contents, ...editor.two.contents]);
    for (let step = 0; step < count && all().length > 0; step++) {
      const part = pick(all());
      const other = side === "start" || below(4) === 0 ? editor.part(`${side}${step}`) : pick(all());
      const code = pick([..."XY"]);
      const edits: Record<string, () => unknown> = {
        slot: () => (part.slot = other),
        leader: () => (part.leader = other),
        pair: () => part.pair.push(other),
        parts: () => part.parts.push(other),
        root: () => !meta(part).container || (meta(part).remove(), pick([editor.one, editor.two]).contents.push(part)),
        note: () => (part.note = side),
        code: () => all().some((each) => each.code === code) || (part.code = code),
        setting: () => part.settings.length > 0 || part.settings.push(editor.setting("key", pick([side, "same"]))),
        link: () => (part.link = pick(all())),
        next: () => (part.next = pick(all())),
        delete: () => side === "start" || editor.tx.deleteWithReferences(part),
      };
      const name = pick(Object.keys(edits));
      // What a single containment loses is deleted, and nothing may refer to that.
      if ((name === "slot" || name === "leader") && part[name]) {
        if (side !== "start") await editor.tx.deleteWithReferences(part[name]);
        log.add(`${side}${step}: empties ${part.name}.${name}`);
        continue;
      }
      try {
        await edits[name]?.();
        log.add(`${side}${step}: ${name} of ${part.name}, ${other.name}, ${code}`);
      } catch (error) {
        if (!(error instanceof OrreryError && error.code === "INVALID_ARGUMENT")) throw error;
      }
    }
    for (const { name } of all()) left.add(name);
  };
}

it.each(SEEDS)(
  "MERGE-11 MERGE-12 settled random edits commit, lose no object and double no key (seed %i)",
  async (seed) => {
    for (let run = 0; run < CASES_PER_SEED; run++) {
      const first = seed * 1000 + run * 3;
      const [log, ann, bob] = [new Set<string>(), new Set<string>(), new Set<string>()];
      const scenario = {
        start: randomEdits(first, "start", 6, log),
        earlier: randomEdits(first + 1, "ann", 5, log, ann),
        later: randomEdits(first + 2, "bob", 5, log, bob),
      };
      const ways = (["the client", "a branch merge"] as const).flatMap((way) =>
        (["earlier", "later"] as const).map(async (winner) => {
          const result = await stage.meet(way, scenario, winner);
          const story = `case ${run}, in ${way} for the ${winner}: ${String(result)}\n${[...log].sort().join("\n")}\n`;
          expect(typeof result, story).toBe("string");
          const text = String(result).replace(/(link|next):\w+/g, "");
          for (const name of [...ann].filter((each) => bob.has(each))) expect(text.split(/\W/), story).toContain(name);
          expect(text, story).not.toMatch(/code:(\w)[^|]*code:\1|key=\w+,key=/);
        }),
      );
      await Promise.all(ways);
    }
  },
);
