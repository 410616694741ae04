/** Working copies through the built command. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { connect, login, secureRepository } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import { WorkingCopy, type SyncEvent, type WorkingCopyStatus } from "@orrery/working-copy";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { cliPath, freePort, run, startOrrery, temporaryFolder, type Orrery, type Outcome } from "../harness/index.js";
import { filesIn } from "../interop/folders.js";
import { edit, metamodels, saved } from "../interop/shops.js";
import { PROJECT, useTeams } from "./team.js";

const POT = "main.shop#//@items.0";

/** Runs the command in a folder, for a user who has no saved login. */
function orrery(cwd: string, args: string[], env: NodeJS.ProcessEnv = {}): Promise<Outcome> {
  return run(process.execPath, [cliPath, ...args], { cwd, env: { XDG_CONFIG_HOME: temporaryFolder(), ...env } });
}

/** Returns all that a command prints, which must succeed. */
async function output(cwd: string, args: string[], env?: NodeJS.ProcessEnv): Promise<string> {
  const { status, stdout, stderr } = await orrery(cwd, args, env);
  expect(status, `orrery ${args.join(" ")}: ${stderr}`).toBe(0);
  return stdout + stderr;
}

async function json<T>(cwd: string, args: string[], env?: NodeJS.ProcessEnv): Promise<T> {
  const { status, stdout, stderr } = await orrery(cwd, [...args, "--json"], env);
  expect(status, `orrery ${args.join(" ")}: ${stderr}`).toBe(0);
  return JSON.parse(stdout) as T;
}

function failure(cause: string, status = 1): object {
  return { status, stderr: expect.stringContaining(cause) as string };
}

describe("in a team", () => {
  const newTeam = useTeams();

  test("WORK-20 status, diff, commit, pull and discard say what they did and what comes next", async () => {
    const { ann, bob } = await newTeam();
    const more = ann.file("more");
    ann.edit("main.shop", ['stock="1"', 'stock="7"']);
    ann.edit("notes.txt", ["two", "2"]);
    renameSync(ann.file("more/north.shop"), ann.file("more/south.shop"));
    expect(await output(more, ["status"])).toContain(
      "  changed   ../main.shop\n  renamed   north.shop → south.shop\n  changed   ../notes.txt\nSee the edits with",
    );
    expect(await output(ann.copy.folder, ["diff", "main.shop", "notes.txt"])).toBe(
      'changed   main.shop\n  Item "pot": stock 1 → 7\nchanged   notes.txt\n  line 2:\n  - two\n  + 2\n',
    );
    expect(await orrery(more, ["commit", "../main.shop", "typo"])).toMatchObject(failure("has no file typo"));
    expect(await output(more, ["commit", "../main.shop", "-m", "--version"])).toMatch(
      /^Committed to MAIN at position \d+\n {2}changed {3}\.\.\/main.shop\n$/,
    );

    // A busy machine can make the server miss the time that status gives it.
    await expect
      .poll(() => json(bob.copy.folder, ["status"]))
      .toEqual({ branch: "MAIN", position: (await bob.copy.status()).position, behind: 1, files: [] });
    expect(await output(bob.copy.folder, ["pull"])).toMatch(
      /^Pulled MAIN at position \d+\n {2}updated {3}main.shop\n$/,
    );

    const { keptIn } = await json<{ keptIn: string }>(more, ["discard"]);
    expect(readFileSync(join(keptIn, "notes.txt"), "utf8")).toContain("2\n");
    expect(ann.files).toEqual(bob.files);
  });

  test("WORK-21 pull exits with 1 on conflicts, and resolve takes a side for an object, a file or all", async () => {
    const { ann, bob, converge } = await newTeam();
    for (const [member, digit] of [
      [ann, "7"],
      [bob, "8"],
    ] as const) {
      member.edit("main.shop", ['stock="1"', `stock="1${digit}"`], ['stock="2"', `stock="2${digit}"`]);
      member.edit("notes.txt", ["two", digit]);
    }
    await ann.commit();
    const here = bob.copy.folder;
    expect(await orrery(here, ["pull"])).toMatchObject({
      ...failure("Resolve 3 conflicts"),
      stdout: expect.stringContaining('main.shop: Item "pot": stock 1 → 18 in your files, → 17') as string,
    });
    expect(await orrery(here, ["resolve", "theirs", "main.shop#nothing"])).toMatchObject(failure("have no object"));
    expect(await json(here, ["resolve", POT, "--prefer", "theirs"])).toMatchObject({
      resolved: [{ label: 'Item "pot"' }],
    });
    expect(await output(here, ["resolve", "merged"])).toContain("No conflict was resolved");
    expect(await output(here, ["resolve", "theirs", "notes.txt"])).toContain("Resolved 1 conflict with their values");
    expect(await output(here, ["resolve"])).toContain("Resolved 1 conflict with the files as they are");
    const files = await converge();
    expect([files["main.shop"]?.match(/\d\d(?=" note)/g), files["notes.txt"]?.split("\n")[1]]).toEqual([
      ["17", "28"],
      "7",
    ]);

    ann.edit("main.shop", ['stock="3"', 'stock="37"']);
    await ann.commit();
    bob.edit("main.shop", ['stock="3"', 'stock="38"'], ["light", "heavy"]);
    expect(await json(here, ["commit", "--prefer", "theirs"])).toMatchObject({ committed: true });
    expect((await converge())["main.shop"]).toContain('stock="37" note="heavy"');
  });

  test("WORK-12 the command reports a stale editor, and --as-is reverts on purpose", async () => {
    const { ann, bob, converge } = await newTeam();
    ann.edit("main.shop", ['stock="1"', 'stock="7"']);
    await ann.commit();
    await bob.pull();
    bob.write("main.shop", PROJECT["main.shop"]);
    expect(await output(bob.copy.folder, ["commit"])).toMatch(/main.shop was saved by a stale editor.*commit --as-is/s);
    expect(bob.read("main.shop")).toContain('stock="7"');
    bob.write("main.shop", PROJECT["main.shop"]);
    await output(bob.copy.folder, ["commit", "--as-is"]);
    expect(await converge()).toEqual(PROJECT);
  });

  test("WORK-22 other commands take the working copy's server, user, branch and local paths", async () => {
    const { ann, bob } = await newTeam();
    await ann.session.branches.create("draft");
    const more = bob.file("more");
    const env = { ORRERY_URL: `${ann.session.url}-other` };
    expect(await orrery(more, ["switch", "Draft"], env)).toMatchObject(failure('Did you mean "draft"?'));
    expect(await output(more, ["switch", "draft"], env)).toContain("Switched to MAIN/draft");
    expect(await output(more, ["set", `../${POT}`, "stock=9"], env)).toContain("orrery pull");
    const [log, ls, top, main, absolute, diff, outside, misspelt] = await Promise.all([
      json(more, ["log", "../main.shop"], env),
      output(more, ["ls"], env),
      output(more, ["ls", "/team"], env),
      json(more, ["show", `../${POT}`, "--branch", "MAIN"], env),
      json(more, ["show", `${bob.copy.folder}/${POT}`], env),
      output(more, ["diff", "MAIN", "draft"], env),
      orrery(more, ["rm", "../../elsewhere"], env),
      orrery(more, ["query", "item"], env),
    ]);
    expect(log).toMatchObject([{ user: "bob", branch: "MAIN/draft" }, { user: "ann" }]);
    expect([ls, top, diff]).toEqual(["north.shop\n", "shop/\n", 'Item "pot": stock 1 → 9\n']);
    expect([main, absolute]).toMatchObject([{ features: { stock: 1 } }, { features: { stock: 9 } }]);
    expect([outside, misspelt]).toMatchObject([
      failure("is outside the working copy"),
      failure('Did you mean "Item"?'),
    ]);
    await output(more, ["mv", "../notes.txt", "./"], env);
    expect(await bob.pull()).toMatchObject({ written: ["main.shop", "more/notes.txt"], removed: ["notes.txt"] });
  });

  test("WORK-23 a working copy has one lock area, and its commits hold those locks", async () => {
    const { ann, bob } = await newTeam();
    const here = bob.copy.folder;
    const { area } = await json<{ area: string }>(here, ["lock", POT]);
    expect(await json(here, ["lock", "notes.txt"])).toMatchObject({ area, locks: 2 });
    ann.edit("main.shop", ["round", "square"]);
    await expect(ann.commit()).rejects.toMatchObject({ code: "LOCKED" });
    await expect(ann.commit()).rejects.toThrow("The refused edits are in main.shop.");
    bob.edit("main.shop", ['stock="1"', 'stock="8"']);
    await bob.commit();
    await output(here, ["set", POT, "stock=9"]);
    await output(here, ["unlock"]);
    expect([bob.copy.area, (await ann.commit()).committed]).toEqual([null, true]);

    await bob.copy.setArea(area);
    expect((await json<{ area: string }>(here, ["lock", POT])).area).toBe(bob.copy.area);
    expect(bob.copy.area).not.toBe(area);
  });

  test("WORK-24 status reports the files if the server is gone or silent", async () => {
    const { ann } = await newTeam();
    rmSync(ann.file("notes.txt"));
    const silent = createServer((socket) => socket.resume().on("error", () => undefined)).listen(0, "127.0.0.1");
    await once(silent, "listening");
    onTestFinished(() => void silent.close());
    for (const port of [await freePort(), (silent.address() as AddressInfo).port]) {
      edit(ann.file(".orrery-work/state.json"), [ann.copy.url, `orrery://127.0.0.1:${port}/main`]);
      const { behind, files } = await json<WorkingCopyStatus>(ann.copy.folder, ["status"]);
      expect([behind, files]).toEqual([null, [{ path: "notes.txt", state: "deleted" }]]);
    }
  });

  test("WORK-25 sync prints a line of JSON for each event, and ends cleanly on Ctrl-C", async () => {
    const { ann } = await newTeam();
    const child = spawn(process.execPath, [cliPath, "sync", "--json", "-m", "Live"], { cwd: ann.copy.folder, env: {} });
    onTestFinished(() => void child.kill("SIGKILL"));
    const closed = once(child, "close");
    const kinds: string[] = [];
    for await (const line of createInterface(child.stdout)) {
      const { kind } = JSON.parse(line) as SyncEvent;
      kinds.push(kind);
      if (kind === "ready") ann.edit("notes.txt", ["two", "2"]);
      if (kind === "committed") child.kill("SIGINT");
    }
    expect([kinds, await closed]).toEqual([
      ["ready", "committed"],
      [0, null],
    ]);
    expect((await ann.session.history().next()).value).toMatchObject({ user: "ann", comment: "Live" });
  });

  test("WORK-26 an export does not write into a working copy, from within, from above or through a link", async () => {
    const { session } = (await newTeam()).ann;
    const above = temporaryFolder();
    const { folder } = await WorkingCopy.clone(session, "/team/shop", join(above, "shop"));
    const notes = saved("notes.txt", "my edit", folder);
    const link = join(temporaryFolder(), "link");
    symlinkSync(join(folder, "more"), link);
    for (const out of [folder, join(folder, "new"), above, link]) {
      await expect(exportFiles(session, { path: "/team", out })).rejects.toThrow("Cannot export into the working copy");
    }
    expect([readFileSync(notes, "utf8"), existsSync(join(folder, "new"))]).toEqual(["my edit", false]);
  });

  test("WORK-27 a printed base names its branch, and a base without any of the files is refused", async () => {
    const { session } = (await newTeam()).ann;
    await session.branches.create("draft");
    const branch = "MAIN/draft";
    const out = temporaryFolder();
    const args = ["export", "/team/shop", "--out", out, "--branch", "draft", "--url", session.url];
    expect(await output(out, args)).toContain(`give --base ${branch}@${session.position}\n`);
    const base = `${branch}@${session.position}`;
    const options = { files: [out], to: "/team/shop", branch };
    for (const wrong of [{ base: 1 }, { base, to: "/" }]) {
      await expect(importFiles(session, { ...options, ...wrong })).rejects.toThrow("None of these files existed");
    }

    await importFiles(session, { ...options, files: [saved("notes.txt", "new")], replace: true });
    edit(join(out, "main.shop"), ["round", "square"]);
    const first = await importFiles(session, { ...options, base });
    expect(first.basePoint).toBe(`${branch}@${first.base}`);
    expect(await importFiles(session, { ...options, base: first.basePoint })).toMatchObject({ committed: false });
    await expect(session.openView({ at: "main" })).rejects.toThrow('Did you mean "MAIN"?');
  });
});

describe("on a server of its own", () => {
  let server: Orrery;
  beforeAll(async () => void (server = await startOrrery()));
  afterAll(() => server.stop());

  test("WORK-1 WORK-22 init and clone work with a saved login or a password, and store neither", async () => {
    const { url, operatorToken } = server;
    const password = "correct horse battery";
    await secureRepository(url, operatorToken, { password });
    const { token } = (await login(url, "Administrator", password)) ?? { token: "" };
    const home = temporaryFolder();
    saved("orrery/logins.json", JSON.stringify({ [url]: { user: "Administrator", token } }), home);
    const loggedIn = { XDG_CONFIG_HOME: home };
    const withPassword = { ORRERY_URL: url.replace("://", `://Administrator:${encodeURIComponent(password)}@`) };
    const top = temporaryFolder();
    const first = join(top, "shop");
    const second = join(top, "second");
    saved("main.shop", PROJECT["main.shop"], first);

    const init = ["init", "shop", "--url", url, ...metamodels.flatMap((place) => ["--metamodel", place])];
    expect(await json(top, init, loggedIn)).toMatchObject({ path: "/shop", branch: "MAIN" });
    expect(await orrery(first, ["commit"])).toMatchObject(failure("orrery login"));
    await output(first, ["grant", "Administrator", "write", "/"], loggedIn);
    await output(first, ["commit", "-m", "First"], loggedIn);
    expect(await output(top, ["clone", "/shop", "second"], withPassword)).toContain("Cloned 1 file of /shop on MAIN");
    await using session = await connect(url, { token });
    await session.branches.create("draft");
    await output(second, ["switch", "draft"], withPassword);
    await output(second, ["group", "add", "team"], loggedIn);
    expect(await json(second, ["status", "--server"], { ORRERY_OPERATOR_TOKEN: operatorToken })).toHaveProperty(
      "services",
    );

    const stored = Buffer.concat([first, second].flatMap((folder) => [...filesIn(folder).values()])).toString();
    for (const secret of [token, "horse"]) expect(stored).not.toContain(secret);
  });
});

describe("outside a working copy", () => {
  test("WORK-22 diff needs two points, and commit says how to make a working copy", async () => {
    const folder = temporaryFolder();
    expect(await orrery(folder, ["diff", "v1"])).toMatchObject(failure("missing required argument 'to'", 2));
    expect(await orrery(folder, ["commit"])).toMatchObject(failure("is not in a working copy. Make one with"));
  });

  test("the command prints its version, and bash completes commands, flags and choices", async () => {
    const folder = temporaryFolder();
    const { version } = JSON.parse(readFileSync("package.json", "utf8")) as { version: string };
    expect(await output(folder, ["--version"])).toBe(`${version}\n`);
    const cases = {
      "orrery cl": "clone",
      "orrery branch re": "rename",
      "orrery branch create --a": "--at",
      "orrery commit -m fix --a": "--as-is",
      "orrery pull --prefer ''": "mine theirs",
      "orrery completion z": "zsh",
      "orrery commit ''": "",
    };
    const script = [
      await output(folder, ["completion", "bash"]),
      'try() { COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _orrery; echo "${COMPREPLY[*]}"; }',
      ...Object.keys(cases).map((line) => `try ${line}`),
    ];
    const outcome = await run("bash", [saved("try.sh", script.join("\n"))]);
    expect(outcome).toEqual({ status: 0, stdout: `${Object.values(cases).join("\n")}\n`, stderr: "" });
  });
});
