import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { meta } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { describe, expect, it } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { commitEdit, committedOutline, edit, useStage, WAYS, type Edit, type Scenario } from "./two-sides.js";

const stage = useStage();

interface Case {
  readonly title: string;
  readonly feature: string;
  readonly start?: Edit;
  /** Each side's edit, and the model if that side wins. The model starts as top(a(leaf) b c) | far. */
  readonly earlier: [Edit, string];
  readonly later: [Edit, string];
}

const CASES: Case[] = [
  {
    title: "both put a key into a map",
    feature: "key",
    earlier: [
      ({ far, setting }) => far.settings.push(setting("unit", "mm")),
      "top(a(leaf) b c) | far{settings:unit=mm}",
    ],
    later: [({ far, setting }) => far.settings.push(setting("unit", "in")), "top(a(leaf) b c) | far{settings:unit=in}"],
  },
  {
    title: "one renames an entry to a key that the other puts",
    feature: "key",
    start: ({ far, setting }) => far.settings.push(setting("old", "mm")),
    earlier: [({ far }) => (far.settings[0].key = "unit"), "top(a(leaf) b c) | far{settings:unit=mm}"],
    later: [
      ({ far, setting }) => far.settings.push(setting("unit", "in")),
      "top(a(leaf) b c) | far{settings:old=mm,unit=in}",
    ],
  },
  {
    title: "both give an ID to an object",
    feature: "code",
    start: ({ b }) => (b.code = "old"),
    earlier: [({ b }) => (b.code = "X"), "top(a(leaf) b{code:X} c) | far"],
    later: [({ c }) => (c.code = "X"), "top(a(leaf) b{code:old} c{code:X}) | far"],
  },
  {
    title: "both add an object with one ID",
    feature: "code",
    earlier: [({ b, part }) => b.parts.push(part("p", { code: "X" })), "top(a(leaf) b(p{code:X}) c(q)) | far"],
    later: [({ c, part }) => c.parts.push(part("q", { code: "X" })), "top(a(leaf) b(p) c(q{code:X})) | far"],
  },
  {
    title: "one moves a subtree into a resource where the other uses an ID from it",
    feature: "code",
    start: ({ leaf }) => (leaf.code = "X"),
    earlier: [({ a, far }) => far.parts.push(a), "top(b c) | far(a(leaf{code:X}))"],
    later: [({ far }) => (far.code = "X"), "top(b c) | far{code:X}(a(leaf))"],
  },
  {
    title: "one moves a subtree, and the other gives it an ID that is used where it goes",
    feature: "code",
    start: ({ far }) => (far.code = "X"),
    earlier: [({ a, far }) => far.parts.push(a), "top(b c) | far{code:X}(a(leaf))"],
    later: [({ leaf }) => (leaf.code = "X"), ""],
  },
  {
    title: "both move an object with one key into a keyed list",
    feature: "note",
    start: ({ b, c }) => (b.note = c.note = "k"),
    earlier: [({ a, b }) => a.keyed.push(b), "top(a{keyed:b{note:k}}(leaf) c{note:k}) | far"],
    later: [({ a, c }) => a.keyed.push(c), "top(a{keyed:c{note:k}}(leaf) b{note:k}) | far"],
  },
];

const violationsIn = async (path: string): Promise<string[]> =>
  (await stage.ann.validation.check(path)).map(({ kind, rule }) => `${kind} ${rule}`);

describe.each(WAYS)("combined by %s", (way) => {
  it.each(CASES)("MERGE-11 it is a conflict when $title", async ({ feature, start, earlier, later }) => {
    const scenario = { start, earlier: earlier[0], later: later[0] };
    expect(await stage.meet(way, scenario)).toMatchObject({ code: "CONFLICT", problems: [{ feature, user: "ann" }] });
    if (way === "an import" || way === "the store") return;
    for (const [winner, [, model]] of [["earlier", earlier] as const, ["later", later] as const]) {
      const result = await stage.meet(way, scenario, winner);
      // Neither side has the model in which the two meet, so either object may be the one to give way.
      if (later[1] === "") expect((result as string).match(/code:X/g)).toHaveLength(1);
      else expect(result).toBe(model);
    }
  });

  it("MERGE-11 equal additions become one object, and references lead to that", async () => {
    const add: Edit = ({ b, far, part, setting }) => {
      far.settings.push(setting("unit", "mm"));
      b.parts.push(part("p", { code: "X", parts: [part("inner")] }));
      b.parts[0].link = b.parts[0].parts[0];
    };
    const later: Edit = (editor) => {
      add(editor);
      editor.c.link = editor.b.parts[0].parts[0];
    };
    expect(await stage.meet(way, { earlier: add, later })).toBe(
      "top(a(leaf) b(p{code:X link:inner}(inner)) c{link:inner}) | far{settings:unit=mm}",
    );
  });

  it("MERGE-11 a key may be in two scopes, or twice where a side has it twice", async () => {
    const start: Edit = ({ c, setting }) => c.settings.push(setting("k", "1"), setting("k", "2"));
    const earlier: Edit = ({ b, far, setting }) => ((far.code = "X"), b.settings.push(setting("k", "3")));
    const later: Edit = ({ a, leaf, c, setting }) => ((a.code = leaf.code = "X"), c.settings.push(setting("k", "4")));
    expect(await stage.meet(way, { start, earlier, later })).toBe(
      "top(a{code:X}(leaf{code:X}) b{settings:k=3} c{settings:k=1,k=2,k=4}) | far{code:X}",
    );
  });
});

it("MERGE-11 a transaction finds a key in what it has not loaded, also for a savepoint, and takes another value for it", async () => {
  const folder = await stage.prepare();
  const tx = await stage.bob.openTransaction();
  const top = (await tx.getResource(`${folder}/one`, { depth: 1 })).contents[0]!;
  top.code = "X";
  const savepoint = tx.savepoint();
  top.code = "Y";
  await tx.waitFor(await commitEdit(stage.ann, folder, ({ leaf }) => (leaf.code = "X")));
  expect(tx.hasConflict).toBe(false);
  savepoint.rollback();
  expect(tx.conflicts).toMatchObject([
    { kind: "key", feature: "code", message: expect.stringContaining('Part "leaf"') },
  ]);
  const file = join(temporaryFolder(), "saved");
  await tx.save(file);
  const restored = await stage.bob.restoreTransaction(file);
  await restored.resolveAll(() => ({ value: "Z" }));
  await restored.commit();
  expect(await committedOutline(stage.ann, folder)).toBe("top{code:Z}(a(leaf{code:X}) b c) | far");
});

it("MERGE-11 the object that a transaction added in vain counts as deleted", async () => {
  const folder = await stage.prepare();
  const { tx, far, setting } = await edit(stage.bob, folder);
  const mine = setting("unit", "mm");
  far?.settings.push(mine);
  await tx.waitFor(await commitEdit(stage.ann, folder, (x) => x.far.settings.push(x.setting("unit", "mm"))));
  expect([tx.dirty, meta(mine).state, far?.settings.length]).toEqual([false, "INVALID", 1]);
});

describe.each(["the client", "a branch merge"] as const)("settled in %s", (way) => {
  const start: Edit = ({ c }) => (c.code = "X");
  const replace: Edit = ({ b, c }) => (meta(c).remove(), (b.code = "X"));
  const keep: Edit = ({ c }) => (c.note = "kept");

  it("MERGE-11 an object that comes back meets the one that has its key now", async () => {
    const kept = "top(a(leaf) b c{code:X note:kept}) | far";
    expect(await stage.meet(way, { start, earlier: replace, later: keep }, "later")).toBe(kept);
    expect(await stage.meet(way, { start, earlier: keep, later: replace }, "earlier")).toBe(kept);
  });

  it("MERGE-11 an object that comes back keeps a key that it had shared before", async () => {
    const scenario = {
      start: ({ b, c }) => (b.code = c.code = "X"),
      earlier: ({ c }) => meta(c).remove(),
      later: keep,
    } satisfies Scenario;
    expect(await stage.meet(way, scenario, "later")).toBe("top(a(leaf) b{code:X} c{code:X note:kept}) | far");
  });
});

function fileWith(inner: string): string {
  const file = join(temporaryFolder(), "model");
  const namespaces = 'xmlns:xmi="http://www.omg.org/XMI" xmlns:parts="urn:test:parts"';
  writeFileSync(file, `<parts:Part xmi:version="2.0" ${namespaces} xmi:id="top">${inner}</parts:Part>`);
  return file;
}

it("MERGE-11 two imports that use one xmi:id conflict, unless they add the same object", async () => {
  const put = (inner: string, base?: number) => importFiles(stage.ann, { files: [fileWith(inner)], to: "/ids", base });
  const { base } = await put("");
  await put('<parts xmi:id="new" name="first"/>', base);
  await expect(put('<parts xmi:id="new" name="second"/>', base)).rejects.toMatchObject({
    code: "CONFLICT",
    message: expect.stringMatching(/Part "second".*xmi:id "new".*Part "first"/),
  });
  const commented = '<parts xmi:id="new" name="first"><!-- why --></parts>';
  await expect(put(commented, base)).rejects.toMatchObject({ code: "CONFLICT" });
  expect(await put('<parts xmi:id="new" name="first"/>', base)).toMatchObject({ committed: false });
});

it("META-7 a file with repeated keys is imported, and validation lists them", async () => {
  const twice = (element: string): string => element.repeat(2);
  const inner = twice('<parts xmi:id="same"/>') + twice('<keyed note="k"/>') + twice('<settings key="k"/>');
  await importFiles(stage.ann, { files: [fileWith(inner)], to: "/repeats" });
  expect((await violationsIn("/repeats")).sort()).toEqual(
    ["duplicateId xmi:id", "duplicateKey key", "duplicateKey note"].flatMap((violation) => [violation, violation]),
  );
});
