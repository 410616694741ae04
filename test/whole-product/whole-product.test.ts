/** Runs a few fixed seeds, or whatever `npm run whole-product` asks for. See docs/whole-product-test.md. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { generate } from "./generate.js";
import { parse, report, run, type Outcome } from "./script.js";
import { shrink } from "./shrink.js";

const SEEDS = [1, 8];
const asked = process.env.ORRERY_WHOLE_PRODUCT;

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

const shrunk = (outcome: Outcome, seconds: number) =>
  shrink(outcome, (script) => run(orrery, script, outcome.inAudit), seconds * 1000);

async function passes(script: readonly string[]): Promise<void> {
  const outcome = await run(orrery, script);
  if (outcome.failure) expect.fail(report(await shrunk(outcome, 60)));
  expect(outcome.commits).toBeGreaterThan(0);
}

/** Runs the given seeds, and then those that follow the last one, until the time is up. */
async function runAsAsked(): Promise<void> {
  const { minutes, seeds, script, shrinkSeconds } = JSON.parse(asked as string);
  const deadline = Date.now() + minutes * 60_000;
  const failures: string[] = [];
  let count = 0;
  do {
    const seed = seeds[count] ?? seeds.at(-1) + count - seeds.length + 1;
    const outcome = await run(orrery, script ? parse(script) : generate(seed));
    const { failure, commits } = outcome;
    console.log(script ? report(outcome) : `Seed ${seed}: ${commits} commits, ${failure?.rule ?? "ok"}`);
    if (failure) failures.push(`${seed}: ${failure.rule}`);
    if (failure && !script) console.log(`${report(await shrunk(outcome, shrinkSeconds))}\n`);
    count++;
  } while (!script && (count < seeds.length || Date.now() < deadline));
  console.log(`${count} scripts, ${failures.length} failed`);
  expect(failures).toEqual([]);
}

if (asked) test("no edit is lost, doubled or misplaced", { timeout: 0 }, runAsAsked);
else {
  test.for(SEEDS)("no edit is lost, doubled or misplaced with seed %i", (seed) => passes(generate(seed)));
}
