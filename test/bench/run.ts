/** npm run bench -- [--json] [--quick] [--only NAME[,NAME…]] */
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { measureBaseline, type BaselineName } from "./baselines.js";
import { commit, team } from "./commits.js";
import { distance } from "./distance.js";
import { fanout } from "./fanout.js";
import { branch, history } from "./history.js";
import { bulk, loadCold, loadWarm, size } from "./large-model.js";
import { failover, freeze, idle, start } from "./lifecycle.js";
import { list } from "./list.js";
import { lock, lockBystander, lockRestart, lockTree } from "./locks.js";
import { neighbour } from "./neighbour.js";
import { Product } from "./product.js";
import { blame, compare } from "./review.js";
import { secure } from "./secure.js";
import { workingCopy, workingCopyAgainstEmf } from "./working-copy.js";
import { FULL, median, QUICK, secondsSince, type Scale, type Workload } from "./workload.js";

const WORKLOADS: Record<string, Workload> = {
  commit,
  team,
  bulk,
  "load-cold": loadCold,
  "load-warm": loadWarm,
  fanout,
  list,
  size,
  history,
  branch,
  blame,
  compare,
  secure,
  "working-copy": workingCopy,
  lock,
  neighbour,
  distance,
  failover,
  freeze,
  start,
  idle,
};

/** These have no target. They run when they are named, and in a quick run. */
const FURTHER: Record<string, Workload> = {
  "lock-tree": lockTree,
  "lock-bystander": lockBystander,
  "lock-restart": lockRestart,
};

/** These need files and programs from outside the project. They run only when they are named. */
const { ORRERY_TEST_MODELS: models, ORRERY_TEST_EMF_CHECK: emfCheck } = process.env;
const EXTERNAL: Record<string, Workload> =
  models && emfCheck
    ? { "working-copy-emf": workingCopyAgainstEmf(resolve(models, "truth-table-large"), resolve(emfCheck)) }
    : {};
const ALL = new Map(Object.entries({ ...WORKLOADS, ...FURTHER, ...EXTERNAL }));

interface Result {
  value: number;
  unit: string;
  ratio?: number;
  details?: Record<string, number>;
}

const baselineSamples = new Map<BaselineName, number[]>();

async function measure(workload: Workload, product: Product, scale: Scale): Promise<Result> {
  const run = await workload.prepare(product, scale);
  const values: number[] = [];
  const references: number[] = [];
  try {
    for (let round = 0; round < scale.warmUps * (workload.warmUps ?? 1); round++) await (run.warmUp ?? run.round)();
    for (let round = 0; round < scale.rounds; round++) {
      const { reference } = run;
      if (typeof reference === "string") {
        const sample = await measureBaseline(reference, product.postgresUrl, scale);
        baselineSamples.set(reference, [...(baselineSamples.get(reference) ?? []), sample]);
        references.push(sample);
      } else if (reference) {
        references.push(await reference());
      }
      values.push(await run.round());
    }
  } finally {
    await run.finish?.();
  }
  const { unit, ratio = (value, reference) => value / reference } = workload;
  const value = median(values);
  return {
    value: rounded(value),
    unit,
    ratio: run.reference && rounded(ratio(value, median(references))),
    details: run.details,
  };
}

function rounded(value: number): number {
  return Number(value.toPrecision(4));
}

function usage(problem: string): never {
  const names = [...ALL.keys()].join(", ");
  console.error(`${problem}\nUsage: npm run bench -- [--json] [--quick] [--only NAME[,NAME…]]\nNames: ${names}`);
  process.exit(2);
}

function readOptions(): { json?: boolean; quick?: boolean; only?: string } {
  try {
    return parseArgs({ options: { json: { type: "boolean" }, quick: { type: "boolean" }, only: { type: "string" } } })
      .values;
  } catch (error) {
    usage((error as Error).message);
  }
}

export async function runBenchmark(): Promise<void> {
  const { json, quick, only } = readOptions();
  const chosen = (only?.split(",") ?? Object.keys(quick ? { ...WORKLOADS, ...FURTHER } : WORKLOADS)).map((name) => ({
    name,
    workload: ALL.get(name) ?? usage(`There is no workload "${name}".`),
  }));
  const report = (name: string, value: number, rest: string): void => {
    (json ? console.error : console.log)(`${name.padEnd(14)} ${value.toLocaleString("en").padStart(9)} ${rest}`);
  };

  const results: Record<string, Result> = {};
  await using product = await Product.start();
  for (const { name, workload } of chosen) {
    const start = performance.now();
    const result = (results[name] = await measure(workload, product, quick ? QUICK : FULL));
    const figures = Object.entries({
      ratio: result.ratio,
      ...result.details,
      "took-s": Math.round(secondsSince(start)),
    }).flatMap(([key, x]) => (x === undefined ? [] : [`${key} ${x}`]));
    report(name, result.value, `${result.unit.padEnd(10)} ${figures.join(", ")}`.trimEnd());
  }
  const baselines = [...baselineSamples].map(([name, samples]) => [name, rounded(median(samples))] as const);
  for (const [name, value] of baselines) report(name, value, "rows/s     baseline");
  if (json) console.log(JSON.stringify({ baselines: Object.fromEntries(baselines), results }));
}
