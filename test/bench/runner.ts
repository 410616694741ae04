import { measureBaseline, type BaselineName } from "./baselines.js";
import { Product } from "./product.js";
import type { Run, Scale, Workload } from "./workload.js";
import { ALL } from "./workloads.js";

export interface Round {
  readonly value: number;
  /** The figure of the workload's small case, which the value is divided by. */
  readonly reference?: number;
  readonly details?: Record<string, number>;
}

export interface Baseline {
  readonly name: BaselineName;
  readonly samples: readonly number[];
}

/** Runs workloads on one build of the product, one step at a time. */
export interface Runner extends AsyncDisposable {
  /** Prepares a workload, and warms it up. */
  begin(name: string): Promise<void>;
  round(options: { withReference: boolean }): Promise<Round>;
  finish(): Promise<void>;
}

/** Runs them on the build in the current folder. */
export class LocalRunner implements Runner {
  private run: Run | undefined;

  private constructor(
    private readonly product: Product,
    private readonly scale: Scale,
  ) {}

  static async start(scale: Scale): Promise<LocalRunner> {
    return new LocalRunner(await Product.start(), scale);
  }

  async begin(name: string): Promise<void> {
    const workload = ALL.get(name) as Workload;
    const run = await workload.prepare(this.product, this.scale);
    this.run = run;
    for (let left = this.scale.warmUps * (workload.warmUps ?? 1); left > 0; left--) await (run.warmUp ?? run.round)();
  }

  async round({ withReference }: { withReference: boolean }): Promise<Round> {
    const run = this.run as Run;
    const reference = withReference && typeof run.reference === "function" ? await run.reference() : undefined;
    return { reference, value: await run.round(), details: run.details };
  }

  /** Measures the workload's baseline, if it has one. */
  async baseline(): Promise<Baseline | undefined> {
    const name = this.run?.reference;
    if (typeof name !== "string") return undefined;
    const samples: number[] = [];
    while (samples.length < this.scale.rounds) samples.push(await measureBaseline(name, this.product.postgresUrl));
    return { name, samples };
  }

  async finish(): Promise<void> {
    const { run } = this;
    this.run = undefined;
    await run?.finish?.();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.product[Symbol.asyncDispose]();
  }
}
