/**
 * Three people with working copies and one with the SDK work on a small project at random. `ORRERY_TEST_SEED` gives other
 * seeds, as in `17` or `100-150`.
 */
import { WorkingCopy } from "@orrery/working-copy";
import { expect, test } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { saved, useRepositories } from "../interop/shops.js";
import { save, THINGS, type Project } from "./random/project.js";
import { User } from "./random/user.js";
import { FOLDER, World } from "./random/world.js";
import { clone } from "./team.js";

const STEPS = 70;
const BRANCHES = ["MAIN", "MAIN", "MAIN/idea"];
const [first, last = first] = (process.env.ORRERY_TEST_SEED ?? "1-3").split("-").map(Number);
const SEEDS = Array.from({ length: last - first + 1 }, (_, index) => first + index);

const newRepository = useRepositories();

async function start(world: World): Promise<void> {
  const { session } = world;
  await session.registerPackages([THINGS]);
  const project: Project = { models: new Map(), texts: new Map() };
  const editing = world.editing(project, new Set());
  const edits = ["addModel", "addModel", "addModel", "addText", "addChild", "link", "link", "link", "link"] as const;
  for (const name of edits) world.edit("founder", editing, name);
  const folder = temporaryFolder();
  for (const [path, text] of Object.entries(save(project))) saved(path, text, folder);
  await (await WorkingCopy.init(session, folder, { to: FOLDER })).commit(session);
  await session.branches.create("idea");
}

async function play(world: World, users: readonly User[]): Promise<void> {
  const { random } = world;
  const sdkPaths = new Set<string>();
  const steps: [weight: number, step: (user: User) => unknown][] = [
    [12, (user) => user.edit()],
    [2, (user) => user.editOneFile()],
    [6, (user) => user.editStale()],
    [5, (user) => user.commit()],
    [5, (user) => user.pull()],
    [1, (user) => user.pull(random.pick(BRANCHES))],
    [6, (user) => user.resolve(random.pick(["mine", "theirs"]), random.below(3) === 0)],
    [1, (user) => random.below(3) === 0 && user.discard()],
    [3, () => world.editThroughSdk(random.pick(BRANCHES), sdkPaths)],
  ];
  const weighted = steps.flatMap(([weight, step]) => Array.from({ length: weight }, () => step));
  for (let count = 0; count < STEPS; count++) await random.pick(weighted)(random.pick(users));

  for (const user of users) {
    await user.pull("MAIN");
    await user.resolve(random.pick(["mine", "theirs"]));
    await user.commit();
  }
  for (const user of users) await user.pull();
}

test.for(SEEDS)("WORK-13 no edit is lost, doubled or misplaced with seed %i", { timeout: 600_000 }, async (seed) => {
  const { session } = await newRepository();
  const world = new World(session, seed);
  try {
    await start(world);
    const users: User[] = [];
    for (const name of ["ann", "bob", "cyd"]) users.push(new User(world, name, await clone(session.url, name)));
    await play(world, users);
    const { files } = await clone(session.url, "dan");
    for (const { member } of users) {
      expect(await member.states()).toEqual([]);
      expect(member.files).toEqual(files);
    }
  } catch (error) {
    console.log(`The steps of seed ${seed}:\n${world.story.join("\n")}\n${String(error)}`);
    throw error;
  }
});
