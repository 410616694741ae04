import { measureBaseline, type BaselineName } from "./baselines.js";
import { Product } from "./product.js";
import type { Run, Scale, Workload } from "./workload.js";
import { ALL } from "./workloads.js";

export interface Round {
  readonly value: number;
  /** What the value is divided by, and the baseline's name if it is one. */
  readonly reference?: number;
  readonly baseline?: BaselineName;
  readonly details?: Record<string, number>;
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
    const taken = withReference ? await this.takeReference(run) : {};
    return { ...taken, value: await run.round(), details: run.details };
  }

  async finish(): Promise<void> {
    const { run } = this;
    this.run = undefined;
    await run?.finish?.();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.product[Symbol.asyncDispose]();
  }

  private async takeReference({ reference }: Run): Promise<Pick<Round, "reference" | "baseline">> {
    if (typeof reference !== "string") return { reference: await reference?.() };
    return { baseline: reference, reference: await measureBaseline(reference, this.product.postgresUrl, this.scale) };
  }
}
