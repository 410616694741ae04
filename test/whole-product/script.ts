/** A script is a list of steps, written as `user action seed`, and perhaps the name of an object to edit near. Any part of one is a script too. */
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Orrery } from "../harness/index.js";
import { Dice } from "./dice.js";
import { Failure } from "./failure.js";
import { populate } from "./start.js";
import { ACTIONS } from "./steps/index.js";
import { commitOrGiveUp } from "./steps/transactions.js";
import { USERS, World } from "./world.js";

export type Script = readonly string[];

export interface Outcome {
  /** Undefined: every oracle was content. */
  readonly failure: Failure | undefined;
  /** The steps up to the one that failed. */
  readonly script: Script;
  readonly story: readonly string[];
  readonly commits: number;
  /** Whether it takes the readers to find the failure. */
  readonly inAudit: boolean;
}

const STEP_TIMEOUT_MS = 90_000;

export async function run(orrery: Orrery, script: Script, audits = true): Promise<Outcome> {
  const folder = await mkdtemp(join(tmpdir(), "orrery-whole-"));
  const world = new World(orrery, await orrery.createRepository(), folder, audits);
  let failure: Failure | undefined;
  let steps = 0;
  try {
    await inTime(populate(world));
    for (const step of script) {
      steps++;
      await inTime(take(world, step));
    }
    for (const user of USERS) await inTime(finish(world, user));
  } catch (thrown) {
    failure = Failure.from(thrown);
    failure.message = world.labelled(failure.message);
  }
  await world.disconnect();
  await orrery.operate((operator) => operator.deleteRepository(world.repository)).catch(() => undefined);
  await rm(folder, { recursive: true });
  const story = world.story.map((line) => world.labelled(line));
  return {
    failure,
    script: script.slice(0, steps),
    story,
    commits: world.ledger.commits.length,
    inAudit: world.auditing,
  };
}

export function report({ failure, script, story }: Outcome): string {
  return [
    failure?.message ?? "No failure",
    "",
    ...story.map((line) => `  ${line}`),
    "",
    `Script: ${script.join(", ")}`,
  ].join("\n");
}

export function parse(text: string): Script {
  return text.split(",").map((step) => step.trim());
}

async function take(world: World, step: string): Promise<void> {
  const [user = "", name = "", seed, near] = step.split(" ");
  const action = ACTIONS[name]?.[1];
  if (!action) throw new Error(`"${step}" is no step. Write USER ACTION SEED, with one of: ${Object.keys(ACTIONS)}`);
  await action(world, user, new Dice(Number(seed)), near);
  await world.catchUp();
}

/** No edit goes unchecked: what is still open at the end is committed. */
async function finish(world: World, user: string): Promise<void> {
  const work = world.works.get(user);
  if (work) await commitOrGiveUp(work, new Dice(0).fork(user));
}

async function inTime(step: Promise<void>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Failure("a step hangs", `for ${STEP_TIMEOUT_MS} ms`)), STEP_TIMEOUT_MS);
  });
  await Promise.race([step, timeout]).finally(() => clearTimeout(timer));
}
