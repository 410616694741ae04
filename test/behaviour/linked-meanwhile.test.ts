/** Bob edits a list of URIs while Ann imports the file that they name. */
import { connect, type ModelObject, type Session } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { folderOf } from "../interop/plugins.js";
import { ecore } from "./items.js";
import { WAYS, type Edit, type Way, type Winner } from "./two-sides.js";

const many = { type: "Page", upperBound: -1 };
const features = [
  { name: "name", type: ecore("EString") },
  { name: "parts", containment: true, ...many },
  { name: "links", ...many },
  { name: "cites", opposite: "citedBy", ...many },
  { name: "citedBy", opposite: "cites", ...many },
  { name: "mixed", type: ecore("EFeatureMapEntry"), allowsDuplicates: true, upperBound: -1 },
  { name: "friends", group: "mixed", transient: true, derived: true, ...many },
];

let orrery: Orrery;
let ann: Session;
let bob: Session;
let folders = 0;
beforeAll(async () => {
  orrery = await startOrrery();
  const url = await orrery.createRepository();
  ann = await connect(url, { user: "ann" });
  bob = await connect(url, { user: "bob" });
  await ann.registerPackages([{ nsUri: "urn:test:pages", name: "pages", classes: [{ name: "Page", features }] }]);
});
afterAll(async () => {
  await Promise.all([ann.close(), bob.close()]);
  await orrery.stop();
});

const page = (inner: string) => `<p:Page xmlns:p="urn:test:pages">${inner}</p:Page>`;

/** Gives the names of what the list leads to in the end. A URI that is still one has none. */
async function meet(way: Way, list: string, edit: Edit, winner?: Winner, annEdits?: Edit): Promise<string> {
  const to = `/f${++folders}`;
  const uris = [0, 1].map((index) => `<${list} href="late#//@parts.${index}"/>`).join("");
  const early = page(`<parts name="k"/><parts name="m"/>${uris}`);
  const { base } = await importFiles(bob, { files: [folderOf({ early })], to });
  const open = async (session: Session, options = {}) => {
    const tx = await session.openTransaction(options);
    const root = (await tx.getResource(`${to}/early`)).contents[0]!;
    return { tx, list: root[list], k: root.parts[0], m: root.parts[1] };
  };
  const isCommit = way === "the client" || way === "the store";
  const branch = isCommit ? "MAIN" : (await bob.branches.create(to.slice(1))).path;
  const editor = await open(bob, { branch, passiveUpdates: way === "the client" });
  edit(editor);
  await importFiles(ann, { files: [folderOf({ late: page('<parts name="x"/><parts name="y"/>') })], to });
  const reader = await open(ann);
  if (annEdits) {
    annEdits(reader);
    await reader.tx.commit();
  }
  if (way === "the client" || winner) await editor.tx.refresh();
  if (winner) await editor.tx.resolveAll(winner === "later" ? "mine" : "theirs");
  await editor.tx.commit();
  if (way === "a branch merge") {
    await reader.tx.merge(branch, { prefer: winner && (winner === "later" ? "source" : "target") });
    await reader.tx.commit();
  } else if (way === "an import") {
    const out = temporaryFolder();
    await exportFiles(bob, { path: to, out, branch });
    await importFiles(bob, { files: [out], to, base });
  }
  await reader.tx.refresh();
  const targets = (await reader.tx.getResource(`${to}/late`)).contents[0]!.parts;
  for (const target of list === "cites" ? targets : []) {
    expect(target.citedBy.length).toBe(Number(reader.list.includes(target)));
  }
  return reader.list.map((target: ModelObject) => target.name ?? "?").join("");
}

const remove: Edit = ({ list }) => list.shift();
const reorder: Edit = ({ list }) => list.move(0, 1);
const prepend: Edit = ({ list, m }) => list.unshift(m);
const insert: Edit = ({ list, k }) => list.splice(1, 0, k);

describe.each(WAYS)("combined by %s", (way) => {
  const CONFLICT = { code: "CONFLICT", message: expect.stringContaining("by ann in commit") };

  it.each(["links", "cites", "friends"])("LINK-3 a move and an insertion in %s stand", async (list) => {
    expect(await meet(way, list, reorder)).toBe("yx");
    expect(await meet(way, list, insert)).toBe("xky");
  });

  it.each(["links", "cites", "friends"])("LINK-3 a removal from %s is a conflict", async (list) => {
    await expect(meet(way, list, remove)).rejects.toMatchObject(CONFLICT);
  });

  it.each(["links", "cites", "friends"])("LINK-3 a move in %s stands beside the linker's later edits", async (list) => {
    expect(await meet(way, list, reorder, undefined, reorder)).toBe("yx");
    expect(await meet(way, list, reorder, undefined, prepend)).toBe("myx");
  });

  it("LINK-3 both sides may remove an entry, one as a URI and the other as a reference", async () => {
    const replace: Edit = ({ list, m }) => (list.shift(), list.push(m));
    const outcome = meet(way, "links", remove, undefined, replace);
    // A transaction meets the commits one at a time, and has its conflict before the second comes.
    if (way === "the client") await expect(outcome).rejects.toMatchObject(CONFLICT);
    else expect(await outcome).toBe("ym");
  });
});

describe.each(["the client", "a branch merge"] as const)("settled in %s", (way) => {
  it.each(["links", "cites", "friends"])("LINK-3 only the contested entry of %s follows the winner", async (list) => {
    const edit: Edit = ({ list, k }) => (list.shift(), list.push(k));
    expect(await meet(way, list, edit, "later")).toBe("yk");
    expect(await meet(way, list, edit, "earlier")).toBe("xyk");
  });

  it("LINK-3 the contested entry is the same after the linker has reordered the list", async () => {
    expect(await meet(way, "links", remove, "later", reorder)).toBe("y");
    expect(await meet(way, "links", remove, "earlier", reorder)).toBe("yx");
  });
});
