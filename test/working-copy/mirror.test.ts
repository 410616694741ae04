/** The history of a folder as a git repository. */
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { join, sep } from "node:path";
import { connect, resolveObject, type Session, type Transaction } from "@orrery/client";
import { addDialects, exportFiles, importFiles, readPackageFiles } from "@orrery/files";
import { followMirror, updateMirror, WorkingCopy, type MirrorEvent, type MirrorResult } from "@orrery/working-copy";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { Company, refusalOf, tree } from "../behaviour/realms.js";
import { cliPath, run, startOrrery, temporaryFolder, unless, type Orrery } from "../harness/index.js";
import { filesIn } from "../interop/folders.js";
import { edit, FIXTURES, metamodels, saved, shop } from "../interop/shops.js";
import { GitRepository, hasGit } from "./git.js";
import { PROJECT } from "./team.js";

const NEEDS = "needs git";
const PATIENT = { timeout: 60_000 };

async function open(url: string, user = "ann"): Promise<Session> {
  const session = await connect(url, { user });
  onTestFinished(() => session.close());
  return session;
}

async function store(session: Session, to: string, files: Record<string, string | Uint8Array>, comment: string) {
  const folder = temporaryFolder();
  for (const [path, content] of Object.entries(files)) saved(path, content, folder);
  return importFiles(session, { files: [folder], to, metamodels, replace: true, comment });
}

async function change(session: Session, branch: string, comment: string, work: (tx: Transaction) => Promise<unknown>) {
  await using tx = await session.openTransaction({ branch });
  await work(tx);
  return await tx.commit({ comment });
}

function stock(session: Session, item: string, amount: number, branch = "MAIN") {
  return change(session, branch, `${item} ${amount}`, async (tx) => {
    (await resolveObject(tx, `/shop/main.shop#//@items[name='${item}']`)).stock = amount;
  });
}

function merge(session: Session, source: string, target: string) {
  return change(session, target, `${source} into ${target}`, (tx) => tx.merge(source));
}

function mirror(session: Session, { gitDir }: GitRepository, path = "/shop"): Promise<MirrorResult> {
  return updateMirror(session, { path, gitDir });
}

/** Checks that a mirror which is made in one go has the same commits. */
async function expectReproducible(session: Session, git: GitRepository): Promise<void> {
  const fresh = new GitRepository();
  await mirror(session, fresh);
  expect(await fresh.refs()).toEqual(await git.refs());
}

/** Checks that each commit of a branch has what an export writes for its position. */
async function expectExports(session: Session, git: GitRepository, branch = "MAIN", ref = "main"): Promise<void> {
  const format = "--format=%H %(trailers:key=Orrery-Position,valueonly)";
  for (const line of await git.lines("log", "--first-parent", format, ref)) {
    const [id = "", position] = line.split(" ");
    const out = temporaryFolder();
    await exportFiles(session, { path: "/shop", out, branch, at: Number(position) });
    const exported = [...filesIn(out)].map(([name, bytes]) => [name.replaceAll(sep, "/"), bytes.toString("latin1")]);
    expect(await git.files(id), line).toEqual(Object.fromEntries(exported));
  }
}

describe.skipIf(unless(hasGit, NEEDS))(`a git mirror (${NEEDS})`, () => {
  let orrery: Orrery;
  beforeAll(async () => void (orrery = await startOrrery()));
  afterAll(() => orrery.stop());

  async function project() {
    const url = await orrery.createRepository();
    const session = await open(url);
    await store(session, "/shop", PROJECT, "First");
    return { url, session, git: new GitRepository() };
  }

  test("MIRROR-1 MIRROR-2 has the authors, times, branches, merges and tags, and adds only what is new", async () => {
    const { url, session, git } = await project();
    await session.tags.create("v1");
    await session.branches.create("draft");
    const bobs = await stock(await open(url, "bob@example.org"), "pot", 10, "draft");
    expect(await mirror(session, git)).toMatchObject({ commits: 2, workTree: null, warnings: [], blocked: [] });
    const { time } = (await session.history({ branch: "draft" }).next()).value as { time: Date };
    expect(await git.lines("log", "-1", "--format=%an|%ae|%at|%B", "draft")).toEqual([
      `bob@example.org|bob@example.org|${Math.floor(time.getTime() / 1000)}|pot 10`,
      `Orrery-Position: ${bobs.position}`,
    ]);

    await stock(session, "pan", 20);
    await store(session, "/other", { "a.txt": "a" }, "Elsewhere");
    await merge(session, "draft", "MAIN");
    expect(await mirror(session, git)).toMatchObject({ commits: 2, updated: ["refs/heads/main"] });
    expect(await git.subjects("--first-parent", "HEAD")).toEqual(["draft into MAIN", "pan 20", "First"]);
    expect(await git.subjects("main^2")).toEqual(["pot 10", "First"]);
    expect(await git.files("v1")).toEqual(PROJECT);
    await expectExports(session, git);
    await expectReproducible(session, git);

    const before = filesIn(git.gitDir);
    expect(await mirror(session, git)).toMatchObject({ commits: 0, updated: [], removed: [] });
    expect(filesIn(git.gitDir)).toEqual(before);
  });

  test("MIRROR-3 leaves out side commits, and merges that bring nothing for the folder", async () => {
    const { session, git } = await project();
    const out = temporaryFolder();
    const { position: base } = await exportFiles(session, { path: "/shop", out });
    await session.branches.create("draft");
    await stock(session, "pan", 20);
    edit(join(out, "main.shop"), ['stock="1"', 'stock="7"']);
    await importFiles(session, { files: [out], to: "/shop", base, comment: "From files" });
    await change(session, "draft", "Elsewhere", (tx) => tx.createFolder("/other"));
    await merge(session, "draft", "MAIN");
    await merge(session, "MAIN", "draft");
    await change(session, "draft", "Elsewhere again", (tx) => tx.createFolder("/more"));
    await merge(session, "draft", "MAIN");
    await mirror(session, git);
    expect(Object.keys(await git.refs())).toEqual(["heads/draft", "heads/main"]);
    expect(await git.subjects("main")).toEqual(["From files", "pan 20", "First"]);
    expect(await git.lines("rev-list", "--merges", "main")).toEqual([]);
    expect(await git.subjects("main..draft")).toEqual(["MAIN into draft"]);
    await expectExports(session, git, "draft", "draft");
  });

  test("MIRROR-1 follows layouts, renames, links that lead outside, and new versions of packages", async () => {
    const { session, git } = await project();
    const next = async (work: Promise<unknown>, commits = 1) => {
      await work;
      expect((await mirror(session, git)).commits).toBe(commits);
    };
    const rename = (path: string, name: string) =>
      change(session, "MAIN", name, async (tx) => (await tx.getNode(path)).moveTo(path.replace(/[^/]+$/, name)));
    await next(store(session, "/stock", { "all.shop": shop('  <items name="jug"/>') }, "Outside"));
    const link = shop("  <offers href=\"../stock/all.shop#//@items[name='jug']\"/>");
    await next(store(session, "/shop", { "link.shop": link }, "Link"));
    await next(store(session, "/shop", { "link.shop": link.replaceAll("\n", "\r\n") }, "Line endings"));
    await next(rename("/stock/all.shop", "every.shop"));
    await next(rename("/shop/more", "less"));
    await next(rename("/shop/main.shop", "first.shop"));
    const ecore = readFileSync(join(FIXTURES, "metamodel", "shop.ecore"), "utf8").replace('"stock"', '"amount"');
    const packages = await readPackageFiles(session, [saved("shop.ecore", ecore)]);
    await next(session.evolvePackages(packages, { rename: { "Item.stock": "amount" } }));
    expect((await git.files("main"))["first.shop"]).toContain('amount="1"');
    await expectExports(session, git);

    await next(rename("/shop", "closed"));
    expect(await git.files("main")).toEqual({});
    await next(
      change(session, "MAIN", "A file", (tx) => tx.createTextFile("/shop")),
      0,
    );
    await next(rename("/shop", "text"), 0);
    await next(rename("/closed", "shop"));
    expect(await git.files("main")).toEqual(await git.files("main~2"));
    await expectReproducible(session, git);
  });

  test("MIRROR-2 a dialect that is added later does not change the commits before it", async () => {
    const { session, git } = await project();
    await mirror(session, git);
    const dialect = { "urn:example:shop": { elements: { "Item.stock": { xmlName: "count" } } } };
    await addDialects(session, [saved("shop.json", JSON.stringify(dialect))]);
    await stock(session, "pot", 10);
    await mirror(session, git);
    expect(await git.files("main~")).toEqual(PROJECT);
    await expectReproducible(session, git);
  });

  test("MIRROR-4 follows renamed and deleted branches and tags, and keeps what was merged", async () => {
    const { session, git } = await project();
    for (const name of ["done", "draft", "dropped"]) await session.branches.create(name);
    await session.branches.create("idea", { parent: "draft" });
    for (const name of ["moved", "gone", "v"]) await session.tags.create(name);
    await stock(session, "pot", 10, "done");
    await stock(session, "pan", 20, "dropped");
    await mirror(session, git);

    await stock(session, "lid", 30, "done");
    await merge(session, "done", "MAIN");
    for (const name of ["done", "dropped"]) await session.branches.delete(name);
    await session.branches.rename("draft", "plan");
    await session.tags.move("moved");
    await session.tags.delete("gone");
    await session.tags.rename("v", "v/1");
    expect(await mirror(session, git)).toMatchObject({ commits: 2, blocked: [] });
    const refs = await git.refs();
    expect(Object.keys(refs)).toEqual(["heads/main", "heads/plan", "heads/plan+idea", "tags/moved", "tags/v/1"]);
    expect(refs["tags/moved"]).toBe(refs["heads/main"]);
    expect(await git.subjects("main^2")).toEqual(["lid 30", "pot 10", "First"]);
    await expectReproducible(session, git);
  });

  test("MIRROR-5 users' names and comments stay text, and files that git must not have are left out", async () => {
    const { url, session, git } = await project();
    const branches = ["main", "HEAD", "a b~^:?*[\\", "-x", "..", "x.lock", "@", "a@{1}", "a+b", "é".repeat(120)];
    const tags = ["v", "v/1", "/a//b/", "a/.b./c", "HEAD", "%48EAD"];
    for (const name of branches) await session.branches.create(name);
    for (const name of tags) await session.tags.create(name);
    const comment = "Grüße\nreset refs/heads/taken\nfrom refs/heads/main\n\ndone";
    const names = ['"quoted" ü', "line\nD main.shop", "Notes.txt"];
    await change(await open(url, "eve <x> 1 +0000"), "MAIN", comment, async (tx) => {
      for (const name of [...names, ".git/config", "GIT~1/config"]) await tx.createTextFile(`/shop/${name}`);
    });
    const { warnings, blocked } = await mirror(session, git);
    expect(blocked).toEqual([]);
    expect(warnings).toEqual([expect.stringContaining("is left out"), expect.stringContaining("is left out")]);
    expect(Object.keys(await git.refs())).toHaveLength(1 + branches.length + tags.length);
    expect(await git.files("main")).toEqual({ ...PROJECT, ...Object.fromEntries(names.map((name) => [name, ""])) });
    const written = (await git.bytes("log", "-1", "--format=%an%n%B", "main")).toString();
    expect(written).toContain(`eve _x_ 1 +0000\n${comment}\n`);
    expect(await git.lines("fsck", "--strict")).toEqual([]);
  });

  test("MIRROR-5 a model that no file can hold keeps its last version until it is mended", async () => {
    const { session, git } = await project();
    const note = (text: string) =>
      change(session, "MAIN", "Note", async (tx) => {
        (await resolveObject(tx, "/shop/main.shop#//@items.0")).note = text;
      });
    await note("\uffff");
    const { warnings, commits } = await mirror(session, git);
    expect([commits, warnings]).toEqual([1, [expect.stringContaining("main.shop is not updated")]]);
    await note("oval");
    await mirror(session, git);
    expect((await git.files("main"))["main.shop"]).toContain("oval");
    await expectReproducible(session, git);
  });

  test("MIRROR-6 an interrupted run, a lost state and lost objects all end in the same commits", async () => {
    const { session, git } = await project();
    const picture = randomBytes(5_000_000);
    await store(session, "/shop", { "picture.bin": picture }, "Picture");
    await stock(session, "pot", 10);
    const interruption = new AbortController();
    const running = updateMirror(session, { path: "/shop", gitDir: git.gitDir, signal: interruption.signal });
    const outcome = running.catch((error: unknown) => error);
    await expect.poll(() => existsSync(join(git.gitDir, "objects")), { ...PATIENT, interval: 1 }).toBe(true);
    interruption.abort();
    expect(await outcome).toMatchObject({ code: "CANCELLED" });
    await Promise.all([mirror(session, git), mirror(session, git)]);
    expect((await git.bytes("cat-file", "blob", "main:picture.bin")).equals(picture)).toBe(true);
    const refs = await git.refs();

    rmSync(join(git.gitDir, "orrery-mirror"), { recursive: true });
    expect(await mirror(session, git)).toMatchObject({ commits: 3, updated: [], blocked: [] });
    for (const name of ["objects", "refs"]) {
      rmSync(join(git.gitDir, name), { recursive: true });
      mkdirSync(join(git.gitDir, name));
    }
    await mirror(session, git);
    expect(await git.refs()).toEqual(refs);
  });

  test("MIRROR-7 never changes the work that a git repository has of its own", async () => {
    const { session } = await project();
    const git = new GitRepository(temporaryFolder());
    await git.lines("init", "--initial-branch=main");
    saved("own.txt", "mine", git.gitDir);
    await git.lines("add", ".");
    await git.lines("commit", "-m", "Own");
    await session.branches.create("draft");
    expect(await mirror(session, git)).toMatchObject({ mainBranch: "orrery/main", blocked: [] });
    expect([await git.subjects("main"), await git.lines("status", "--short")]).toEqual([["Own"], []]);

    // The files of a branch that is checked out move with it, unless they have edits.
    await git.lines("switch", "orrery/main");
    await stock(session, "pot", 10);
    await mirror(session, git);
    const file = join(git.gitDir, "main.shop");
    edit(file, ['stock="10"', 'stock="11"']);
    await stock(session, "pot", 12);
    expect((await mirror(session, git)).blocked).toMatchObject([{ ref: "refs/heads/orrery/main" }]);
    expect(readFileSync(file, "utf8")).toContain('stock="11"');
    await git.lines("commit", "-am", "On top");
    await git.lines("branch", "--force", "orrery/draft");
    await session.branches.delete("draft");
    const refs = await git.refs();
    expect(await mirror(session, git)).toMatchObject({ blocked: [{ ref: "refs/heads/orrery/main" }], removed: [] });
    expect(await git.refs()).toEqual(refs);
    await git.lines("branch", "--move", "kept");
    expect(await mirror(session, git)).toMatchObject({ blocked: [], updated: ["refs/heads/orrery/main"] });

    const inside = new GitRepository(join(git.gitDir, "inner"));
    await mirror(session, inside);
    expect(Object.keys(await inside.refs())).toEqual(["heads/main"]);
  });

  test("MIRROR-7 refuses a wrong path or folder, and leaves nothing behind", async () => {
    const { session, git } = await project();
    await expect(mirror(session, git, "/shpo")).rejects.toMatchObject({ code: "NOT_FOUND" });
    await expect(mirror(session, git, "/shop/notes.txt")).rejects.toThrow("is a file");
    expect(existsSync(git.gitDir)).toBe(false);
    const taken = new GitRepository(join(saved("letter.txt", "Dear"), ".."));
    await expect(mirror(session, taken)).rejects.toThrow("neither a git repository nor an empty folder");
    await mirror(session, git);
    await expect(mirror(session, git, "/")).rejects.toThrow("mirrors /shop");
    const whole = new GitRepository();
    await mirror(session, whole, "/");
    expect(Object.keys(await whole.files("main"))).toContain("shop/main.shop");
  });

  test("MIRROR-7 refuses to write into a working copy", async () => {
    const { session } = await project();
    const { folder } = await WorkingCopy.clone(session, "/", temporaryFolder());
    const gitDir = join(folder, "inside.git");
    await expect(updateMirror(session, { path: "/", gitDir })).rejects.toThrow("inside the working copy");
    expect(existsSync(gitDir)).toBe(false);
  });

  test("MIRROR-1 the command says how to see the files, and that it needs git", async () => {
    const { url } = await project();
    const git = new GitRepository(temporaryFolder());
    const args = ["mirror", "/shop", git.gitDir];
    const withoutGit = await run(process.execPath, [cliPath, ...args], { env: { ORRERY_URL: url, PATH: git.gitDir } });
    expect(withoutGit).toMatchObject({ status: 1, stderr: expect.stringContaining("A mirror needs git") });
    await git.lines("init", "--initial-branch=main");
    const { status, stdout } = await orrery.cli(args, { url });
    expect([status, stdout]).toEqual([0, expect.stringMatching(/1 new commit.*git switch main/s)]);
    expect(readFileSync(join(git.gitDir, "notes.txt"), "utf8")).toBe(PROJECT["notes.txt"]);
  });

  test("MIRROR-8 goes on after a restore only if the repository still has all that is mirrored", async () => {
    const { url, session, git } = await project();
    const backup = join(temporaryFolder(), "backup");
    await orrery.operate((operator) => operator.backup(new URL(url).pathname.slice(1), backup));
    await store(session, "/other", { "a.txt": "a" }, "Elsewhere");
    const older = new GitRepository();
    await mirror(session, older);
    await stock(session, "pot", 10);
    await mirror(session, git);

    await orrery.operate((operator) => operator.restore("restored", backup));
    const restored = await open(url.replace(/[^/]+$/, "restored"));
    for (const amount of [21, 22, 23]) await stock(restored, "pan", amount);
    await expect(mirror(restored, git)).rejects.toMatchObject({ code: "WRONG_INCARNATION" });
    expect(await git.subjects("main")).toEqual(["pot 10", "First"]);
    expect((await mirror(restored, older)).commits).toBe(3);
    await expectReproducible(restored, older);
  });

  test("MIRROR-9 a restricted user mirrors a folder that they may read whole, and nothing else", async () => {
    await using company = await Company.found(orrery);
    const { admin } = company;
    const rename = (item: string, name: string, branch?: string) =>
      company.edit(async (tx) => void ((await tx.getObject(company.id(item))).name = name), { comment: name, branch });
    const reader = await company.hire("rita", [tree("READ", "/shop")]);
    await admin.branches.create("draft");
    await rename("plan", "secret");
    await rename("a", "drafted", "draft");
    await merge(admin, "draft", "MAIN");
    await admin.branches.delete("draft");
    const git = new GitRepository();
    expect((await mirror(reader, git)).commits).toBe(3);
    await expectExports(reader, git);
    await expect(mirror(reader, new GitRepository(), "/vault")).rejects.toMatchObject({ code: "NOT_FOUND" });
    await expect(mirror(reader, new GitRepository(), "/")).rejects.toMatchObject({ code: "PERMISSION_DENIED" });

    // Files that the user may no longer read must not look deleted.
    const refs = await git.refs();
    const events: MirrorEvent[] = [];
    const options = { path: "/shop", gitDir: git.gitDir, onEvent: (event: MirrorEvent) => events.push(event) };
    const following = refusalOf(followMirror(() => company.connect({ token: company.tokenOf("rita") }), options));
    await expect.poll(() => events, PATIENT).toHaveLength(1);
    await company.permit("rita", [tree("READ", "/vault")]);
    await rename("plan", "open");
    expect((await following).message).toContain("You may not read /shop");
    await expect(mirror(reader, git)).rejects.toThrow("your rights have changed");
    expect(await git.refs()).toEqual(refs);
  });

  test("MIRROR-10 follows commits and tags through an outage", async () => {
    const { url, session, git } = await project();
    const events: MirrorEvent["kind"][] = [];
    const stop = new AbortController();
    const following = followMirror(() => connect(url), {
      path: "/shop",
      gitDir: git.gitDir,
      signal: stop.signal,
      onEvent: ({ kind }) => events.push(kind),
    });
    onTestFinished(() => stop.abort());
    await expect.poll(() => events, PATIENT).toEqual(["mirrored"]);
    await stock(session, "pot", 10);
    await expect.poll(() => git.subjects("main"), PATIENT).toEqual(["pot 10", "First"]);
    await orrery.restart();
    await stock(session, "pot", 11);
    await expect.poll(() => git.subjects("-1", "main"), PATIENT).toEqual(["pot 11"]);
    const name = new URL(url).pathname.slice(1);
    await orrery.operate((operator) => operator.stopRepository(name));
    await expect.poll(() => events, PATIENT).toContain("offline");
    await orrery.operate((operator) => operator.startRepository(name));
    const later = await open(url);
    await later.tags.create("v2");
    await expect.poll(async () => Object.keys(await git.refs()), PATIENT).toContain("tags/v2");
    stop.abort();
    await following;
    await expectReproducible(later, git);
  });
});
