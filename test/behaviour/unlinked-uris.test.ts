/** A URI and the file that it names come together by a merge or a move, which do not link them as an import does. */
import { connect, meta, type Session, type Transaction } from "@orrery/client";
import { exportFiles, findUnlinkedUris, importFiles } from "@orrery/files";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { folderOf } from "../interop/plugins.js";
import { ITEMS } from "./items.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

const item = (inner: string) => `<i:Item xmlns:i="urn:test:items">${inner}</i:Item>`;
const URI = "../lib/late#//@children.0";
const HOLDER = item(`<children><link href="${URI}"/></children>`);
const TARGET = item('<children name="meant"/>');

async function repositoryWith(files: Record<string, string>, onDraft?: Record<string, string>): Promise<Session> {
  const session = await connect(await orrery.createRepository());
  onTestFinished(() => session.close());
  await session.registerPackages([ITEMS]);
  await session.branches.create("draft");
  await importFiles(session, { files: [folderOf(files)] });
  if (onDraft) await importFiles(session, { files: [folderOf(onDraft)], branch: "draft" });
  return session;
}

async function unlinkedBy(session: Session, edit: (tx: Transaction) => Promise<unknown>): Promise<string[]> {
  await using tx = await session.openTransaction();
  await edit(tx);
  const found = await findUnlinkedUris(session, await tx.commit());
  return found.map(({ path, feature, uri, target }) => `${path} ${feature} ${uri} ${target}`);
}

const move = (from: string, to: string) => async (tx: Transaction) => (await tx.getNode(from)).moveTo(to);
const FOUND = [`/app/early link ${URI} /lib/late`];

test.each([
  ["its target is renamed", "app/early", "lib/other", move("/lib/other", "/lib/late")],
  ["its target's folder is renamed", "app/early", "old/late", move("/old", "/lib")],
  ["its holder's file is moved", "app/deep/early", "lib/late", move("/app/deep/early", "/app/early")],
  ["its holder's folder is moved", "deep/app/early", "lib/late", move("/deep/app", "/app")],
])("LINK-4 a URI is reported when %s", async (_, holder, target, edit) => {
  const session = await repositoryWith({ [holder]: HOLDER, [target]: TARGET });
  expect(await unlinkedBy(session, edit)).toEqual(FOUND);
});

test("LINK-4 a URI is reported when its holder is moved to another resource, and not again", async () => {
  const session = await repositoryWith({ "app/early": item(""), "app/deep/other": HOLDER, "lib/late": TARGET });
  const adopt = async (tx: Transaction) => {
    const [root] = (await tx.getResource("/app/deep/other")).contents;
    meta(root!).remove();
    (await tx.getResource("/app/early")).contents.push(root!);
  };
  expect(await unlinkedBy(session, adopt)).toEqual(FOUND);
  expect(await unlinkedBy(session, move("/app/early", "/other/early"))).toEqual([]);
});

test.each([
  ["target", { "app/early": HOLDER }, { "lib/late": TARGET }],
  ["holder", { "lib/late": TARGET }, { "app/early": HOLDER }],
])("LINK-4 a URI is reported when a merge brings its %s", async (_, onMain, onDraft) => {
  const session = await repositoryWith(onMain, onDraft);
  expect(await unlinkedBy(session, (tx) => tx.merge("draft"))).toEqual(FOUND);
});

test("LINK-4 merge and mv warn, and the remedy that they name links the files", async () => {
  const session = await repositoryWith({ "app/early": HOLDER }, { "lib/late": TARGET });
  const warning = `warning: /app/early refers to /lib/late by ${URI}, which stays a URI`;
  const run = (...args: string[]) => orrery.cli(args, { url: session.url });
  expect(await run("merge", "draft")).toMatchObject({ status: 0, stderr: expect.stringContaining(warning) });
  expect(await run("mv", "/lib", "/away")).toMatchObject({ status: 0, stderr: "" });
  expect(await run("mv", "/away", "/lib")).toMatchObject({ status: 0, stderr: expect.stringContaining(warning) });

  const out = temporaryFolder();
  const { position: base } = await exportFiles(session, { path: "/", out });
  await importFiles(session, { files: [out], base });
  const view = await session.openView();
  const [early] = await Promise.all([view.getResource("/app/early"), view.getResource("/lib/late")]);
  expect(early.contents[0]!.children[0].link.name).toBe("meant");
});
