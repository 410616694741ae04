/** Reads the benchmark's options, measures the chosen workloads, and reports them. */
import { parseArgs } from "node:util";
import { OtherBuild, resolveCommit } from "./other-build.js";
import { LocalRunner, type Baseline, type Round, type Runner } from "./runner.js";
import { FULL, median, QUICK, secondsSince, type Workload } from "./workload.js";
import { ALL, defaultNames } from "./workloads.js";

const USAGE = "npm run bench -- [--json] [--quick] [--only NAME[,NAME…]] [--against COMMIT]";
const OPTIONS = {
  json: { type: "boolean" },
  quick: { type: "boolean" },
  only: { type: "string" },
  against: { type: "string" },
} as const;

interface Result {
  value: number;
  unit: string;
  ratio?: number;
  /** The other commit's value, and how many times better than that this one is. */
  against?: number;
  gain?: number;
  details?: Record<string, number>;
}

interface Measured {
  readonly rounds: readonly Round[];
  readonly others: readonly Round[];
  readonly baseline: Baseline | undefined;
}

/** Alternates the rounds of the two builds. An older build may be unable to run a workload, and is then left out. */
async function measure(name: string, count: number, ours: LocalRunner, other?: Runner): Promise<Measured> {
  const rounds: Round[] = [];
  const others: Round[] = [];
  let rival = other;
  const leaveOut = (error: unknown): void => {
    console.error(`The other commit cannot run ${name}. ${(error as Error).message}`);
    rival = undefined;
    others.length = 0;
  };
  try {
    await ours.begin(name);
    await rival?.begin(name).catch(leaveOut);
    while (rounds.length < count) {
      // Each build goes first in every other round, so that neither always inherits the other's background work.
      const rivalFirst = rounds.length % 2 === 1;
      const rivalRound = (): unknown => rival?.round({ withReference: false }).then((x) => others.push(x), leaveOut);
      if (rivalFirst) await rivalRound();
      rounds.push(await ours.round({ withReference: true }));
      if (!rivalFirst) await rivalRound();
    }
    // A baseline leaves PostgreSQL with work to do. Between the rounds, that would slow only one of the builds.
    return { rounds, others, baseline: await ours.baseline() };
  } finally {
    await Promise.all([ours.finish(), other?.finish().catch(leaveOut)]);
  }
}

function resultOf(workload: Workload, { rounds, others, baseline }: Measured): Result {
  const { unit, ratio = (value, reference) => value / reference } = workload;
  const value = median(rounds.map((round) => round.value));
  const result: Result = { value: rounded(value), unit, details: rounds.at(-1)?.details };
  const references = baseline?.samples ?? rounds.flatMap(({ reference }) => reference ?? []);
  if (references.length > 0) result.ratio = rounded(ratio(value, median(references)));
  if (others.length > 0) {
    const against = median(others.map((round) => round.value));
    result.against = rounded(against);
    // A rate is better when it is higher. Every other figure is a time or a size.
    result.gain = rounded(unit.endsWith("/s") ? value / against : against / value);
  }
  return result;
}

function rounded(value: number): number {
  return Number(value.toPrecision(4));
}

function usage(problem: string): never {
  console.error(`${problem}\nUsage: ${USAGE}\nNames: ${[...ALL.keys()].join(", ")}`);
  process.exit(2);
}

function readOptions(): { json?: boolean; quick?: boolean; only?: string; against?: string } {
  try {
    return parseArgs({ options: OPTIONS }).values;
  } catch (error) {
    usage((error as Error).message);
  }
}

export async function runBenchmark(): Promise<void> {
  const { json, quick = false, only, against } = readOptions();
  const scale = quick ? QUICK : FULL;
  const chosen = (only?.split(",") ?? defaultNames(quick)).map((name) => ({
    name,
    workload: ALL.get(name) ?? usage(`There is no workload "${name}".`),
  }));
  const commit = against === undefined ? "" : (resolveCommit(against) ?? usage(`Git knows no commit "${against}".`));
  const report = (name: string, value: number, rest: string): void => {
    (json ? console.error : console.log)(`${name.padEnd(14)} ${value.toLocaleString("en").padStart(9)} ${rest}`);
  };

  const results: Record<string, Result> = {};
  const samples = new Map<string, number[]>();
  await using other = commit ? await OtherBuild.start(commit, scale) : undefined;
  await using ours = await LocalRunner.start(scale);
  for (const { name, workload } of chosen) {
    const start = performance.now();
    const measured = await measure(name, scale.rounds, ours, other);
    const { baseline } = measured;
    if (baseline) samples.set(baseline.name, [...(samples.get(baseline.name) ?? []), ...baseline.samples]);
    results[name] = resultOf(workload, measured);
    const { value, unit, details, ...comparisons } = results[name];
    const figures = Object.entries({ ...comparisons, ...details, "took-s": Math.round(secondsSince(start)) });
    report(name, value, `${unit.padEnd(10)} ${figures.map((figure) => figure.join(" ")).join(", ")}`);
  }
  const baselines = [...samples].map(([name, values]) => [name, rounded(median(values))] as const);
  for (const [name, value] of baselines) report(name, value, "rows/s     baseline");
  if (json) console.log(JSON.stringify({ baselines: Object.fromEntries(baselines), results }));
}
