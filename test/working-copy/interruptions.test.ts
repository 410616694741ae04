/** Commands that are killed, run out of disk space or lose their connection, and are then run again. */
import { spawnSync } from "node:child_process";
import { readFileSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { connect } from "@orrery/client";
import { expect, onTestFinished, test } from "vitest";
import { Proxy } from "../faults/proxy.js";
import { cliPath, run, temporaryFolder, unless } from "../harness/index.js";
import { LASTING_CALLS, stepCounter, watchDisk } from "./disk-steps.js";
import { Member, PROJECT, useTeams, type Team } from "./team.js";

const newTeam = useTeams();
const LONG = { timeout: 900_000 };
const PRELOAD = new URL("disk-steps.js", import.meta.url).href;

type Command = "commit" | "pull" | "sync";

/** Makes edits that could be doubled, since neither a shop's branches nor the lines of a text have keys. */
class Rounds {
  private readonly words: string[] = [];
  private count = 0;

  constructor(readonly team: Team) {}

  static async start(): Promise<Rounds> {
    return new Rounds(await newTeam({ ...PROJECT, "0.txt": "It is renamed in every round.\n" }));
  }

  /** Both edit the same text, so Bob's commit is refused at first, and has to pull. */
  async edit(): Promise<void> {
    const { ann, bob } = this.team;
    this.add(ann, "first");
    renameSync(ann.file(`${this.count}.txt`), ann.file(`${++this.count}.txt`));
    await ann.commit();
    this.add(bob, "last");
  }

  /** Bob goes on editing whatever the interrupted command has left, and then runs it again. */
  async finish(command: Command): Promise<void> {
    const { bob } = this.team;
    this.add(bob, "last");
    if (command !== "sync") await bob[command]();
    else {
      const done = new AbortController();
      const onEvent = ({ kind }: { kind: string }): void => void (kind === "ready" && done.abort());
      await bob.copy.sync(() => connect(bob.session.url, { user: "bob" }), {
        quietMs: 0,
        signal: done.signal,
        onEvent,
      });
    }
    if (command === "commit") await bob.pull();
    this.check(bob.files);
    expect(await bob.states()).toEqual(command === "pull" ? ["changed main.shop", "changed notes.txt"] : []);
  }

  async end(): Promise<void> {
    this.check(await this.team.converge());
  }

  private add(member: Member, line: "first" | "last"): void {
    const word = `word${this.words.length}`;
    this.words.push(word);
    member.edit("main.shop", ["</shop:Shop>", `  <branches name="${word}"/>\n</shop:Shop>`]);
    const text = member.read("notes.txt");
    member.write("notes.txt", line === "first" ? `${word}\n${text}` : `${text}${word}\n`);
  }

  private check(files: Record<string, string>): void {
    expect(Object.keys(files)).toEqual([`${this.count}.txt`, "main.shop", "more/north.shop", "notes.txt"]);
    for (const path of ["main.shop", "notes.txt"]) {
      expect(files[path].match(/word\d+/g).sort(), path).toEqual(this.words.toSorted());
    }
  }
}

function diskError(code: string): Error {
  return Object.assign(new Error(code), { code, syscall: "write" });
}

/** A process that is dead cannot tidy up either. On a full disk, files can still be renamed and removed. */
const FAULTS = {
  "is cut off": { steps: LASTING_CALLS, fails: () => true, code: "EIO" },
  "finds the disk full": {
    steps: ["writeFile"],
    fails: (name: string) => /writeFile|mkdir/.test(name),
    code: "ENOSPC",
  },
};

test.for([
  ["commit", "is cut off"],
  ["pull", "is cut off"],
  ["commit", "finds the disk full"],
] as const)("WORK-14 a %s that %s at any step loses and doubles nothing", LONG, async ([command, name]) => {
  const { steps, fails, code } = FAULTS[name];
  const rounds = await Rounds.start();
  const { bob } = rounds.team;
  let step = 0;
  for (let isReached = true; isReached;) {
    await rounds.edit();
    step++;
    isReached = false;
    const count = stepCounter(steps);
    const unwatch = watchDisk(bob.copy.folder, (call) => {
      isReached ||= count(call) === step;
      if (isReached && fails(call.name)) throw diskError(code);
    });
    const outcome = await bob[command]()
      .then(() => "finished", String)
      .finally(unwatch);
    expect(outcome).toMatch(isReached ? /run the command again|finished/ : /finished/);
    await rounds.finish(command);
  }
  expect(step).toBeGreaterThan(8);
  await rounds.end();
});

test("WORK-14 a command that is killed loses and doubles nothing", LONG, async () => {
  const rounds = await Rounds.start();
  const cwd = rounds.team.bob.copy.folder;
  const kills = { commit: [7, 14], pull: [7], sync: [11] };
  for (const command of ["commit", "pull", "sync"] as const) {
    for (const step of kills[command]) {
      await rounds.edit();
      const env = { XDG_CONFIG_HOME: temporaryFolder(), KILL_AT_STEP: String(step) };
      const args = ["--import", PRELOAD, cliPath, command, ...(command === "commit" ? ["-m", "Killed"] : [])];
      expect(await run(process.execPath, args, { cwd, env })).toMatchObject({ status: null });
      await rounds.finish(command);
    }
  }
  await rounds.end();
});

test("WORK-14 a file that is removed before an interrupted pull is finished takes no colleague's edit along", async () => {
  const { ann, bob } = await newTeam();
  ann.edit("notes.txt", ["one", "ONE"]);
  ann.edit("main.shop", ['stock="1"', 'stock="10"']);
  await ann.commit();
  const unwatch = watchDisk(bob.copy.folder, ({ name, path }) => {
    if (name === "rename" && !path.includes(".orrery-work")) throw diskError("EIO");
  });
  await expect(bob.pull().finally(unwatch)).rejects.toThrow("run the command again");
  rmSync(bob.file("notes.txt"));
  renameSync(bob.file("main.shop"), bob.file("store.shop"));
  await bob.pull();
  expect(await bob.states()).toEqual(["conflict notes.txt", "renamed store.shop"]);
  expect(bob.read("store.shop")).toContain('stock="10"');
});

const onTmpfs = ["--mount", "sh", "-c", 'mount -t tmpfs -o size=2m tmpfs "$0" && cd "$0" && exec "$@"'];
const canMount = spawnSync("unshare", [...onTmpfs, tmpdir(), "true"]).status === 0;

test.skipIf(unless(canMount, "needs the right to mount a tmpfs"))(
  "WORK-14 a disk that is really full is named, and the commit is stored once there is room",
  LONG,
  async () => {
    const { ann } = await newTeam();
    const script = `
      "$0" "$1" clone /team/shop shop && cd shop && echo six >> notes.txt
      cat /dev/zero > ../ballast
      "$0" "$1" commit -m Full
      rm ../ballast && "$0" "$1" commit -m Room`;
    const env = { PATH: process.env.PATH, XDG_CONFIG_HOME: temporaryFolder(), ORRERY_URL: ann.session.url };
    const args = [...onTmpfs, temporaryFolder(), "sh", "-c", script, process.execPath, cliPath];
    const outcome = await run("unshare", args, { env });
    expect(outcome).toMatchObject({ status: 0, stderr: expect.stringContaining("The disk is full. Free some space") });
    await ann.pull();
    expect(ann.read("notes.txt")).toBe(`${PROJECT["notes.txt"]}six\n`);
  },
);

async function throughProxy({ session, copy }: Member): Promise<{ proxy: Proxy; far: Member }> {
  const proxy = new Proxy();
  const far = new Member(await connect(await proxy.reroute(session.url), { user: "bob", reconnectTimeoutMs: 1 }), copy);
  onTestFinished(() => far.session.close().finally(() => proxy.close()));
  return { proxy, far };
}

test("WORK-15 a commit that loses its connection at any step loses and doubles nothing", LONG, async () => {
  const rounds = await Rounds.start();
  const { bob } = rounds.team;
  const codes = new Set<string>();
  for (let step = 1; !codes.has("finished"); step++) {
    await rounds.edit();
    const { proxy, far } = await throughProxy(bob);
    let steps = 0;
    const unwatch = watchDisk(bob.file(".orrery-work/state.json"), () => void (++steps === step && proxy.close()));
    const committing = far.commit().finally(unwatch);
    codes.add(
      await committing.then(
        () => "finished",
        ({ code }) => code,
      ),
    );
    await rounds.finish("commit");
  }
  expect(codes).toContain("OUTCOME_UNKNOWN");
  await rounds.end();
});

/** Has Bob add a branch in a commit that is stored, and whose answer is lost. */
async function teamWithLostAnswer(): Promise<Team> {
  const team = await newTeam();
  const { ann, bob } = team;
  await ann.session.branches.create("idea");
  const { position } = ann.session;
  const { proxy, far } = await throughProxy(bob);
  bob.edit("main.shop", ["</shop:Shop>", '  <branches name="east"/>\n  <branches name="west"/>\n</shop:Shop>']);
  const state = bob.file(".orrery-work/state.json");
  const unwatch = watchDisk(bob.copy.folder, () => {
    proxy.losesAnswers ||= JSON.parse(readFileSync(state, "utf8")).pendingCommit !== null;
  });
  const outcome = far.commit().finally(unwatch).catch(String);
  await expect.poll(() => ann.session.position).toBeGreaterThan(position);
  proxy.close();
  expect(await outcome).toContain("may or may not be stored");
  return team;
}

test("WORK-15 a commit whose answer was lost counts once, whatever has happened to its objects since", async () => {
  const { ann, bob, converge } = await teamWithLostAnswer();
  await ann.pull();
  ann.edit("main.shop", ['  <branches name="east"/>\n', ""]);
  await ann.commit();
  bob.edit("main.shop", ['name="west"', 'name="west" motto="Hello"']);
  await expect(bob.copy.discard()).rejects.toThrow("Finish it first");
  await expect(bob.copy.commit(ann.session)).rejects.toThrow("Finish it as bob");
  await bob.pull();
  expect((await converge())["main.shop"].match(/<branches.*/g)).toEqual(['<branches name="west" motto="Hello"/>']);
});

test("WORK-15 a commit whose answer was lost does not go along to another branch", async () => {
  const { bob } = await teamWithLostAnswer();
  await bob.copy.switch(bob.session, "idea");
  expect(bob.files).toEqual(PROJECT);
});

test("WORK-15 another user can recover from a commit whose answer was lost", async () => {
  const { ann, bob, converge } = await teamWithLostAnswer();
  expect(await bob.copy.recover(ann.session)).toMatchObject({ conflicts: [] });
  expect((await converge())["main.shop"].match(/<branches/g)).toHaveLength(2);
});
