/**
 * Runs today's workloads on the build of another commit. A copy of this program is started in that build's folder,
 * where it finds that commit's SDK and command, and is told each step over IPC.
 */
import { fork, spawnSync, type ChildProcess } from "node:child_process";
import { on, once } from "node:events";
import { copyFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildCommit } from "../harness/builds.js";
import { LocalRunner, type Round, type Runner } from "./runner.js";
import type { Scale } from "./workload.js";

type Step =
  | { step: "start"; scale: Scale }
  | { step: "begin"; name: string }
  | { step: "round"; withReference: boolean }
  | { step: "finish" };
type Outcome = { round?: Round; failure?: string };

/** The argument that tells the copy to follow its parent. */
export const FOLLOW = "--follow-parent";

/** Returns the full id of a commit, or undefined if git knows no such commit. */
export function resolveCommit(name: string): string | undefined {
  const args = ["rev-parse", "--verify", "--quiet", "--end-of-options", `${name}^{commit}`];
  const { status, stdout } = spawnSync("git", args, { encoding: "utf8" });
  return status === 0 ? stdout.trim() : undefined;
}

export class OtherBuild implements Runner {
  private readonly exited: Promise<unknown>;

  private constructor(
    private readonly child: ChildProcess,
    private readonly program: string,
  ) {
    this.exited = once(child, "exit");
  }

  static async start(commit: string, scale: Scale): Promise<OtherBuild> {
    const root = await buildCommit(commit);
    const program = join(root, "dist", `bench-${process.pid}.js`);
    copyFileSync(fileURLToPath(import.meta.url), program);
    const other = new OtherBuild(fork(program, [FOLLOW], { cwd: root }), program);
    await other.take({ step: "start", scale }).catch(async (error: unknown) => {
      await other[Symbol.asyncDispose]();
      throw error;
    });
    return other;
  }

  async begin(name: string): Promise<void> {
    await this.take({ step: "begin", name });
  }

  async round({ withReference }: { withReference: boolean }): Promise<Round> {
    return (await this.take({ step: "round", withReference })) as Round;
  }

  async finish(): Promise<void> {
    await this.take({ step: "finish" });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.child.connected) this.child.disconnect();
    await this.exited;
    rmSync(this.program);
  }

  private async take(step: Step): Promise<Round | undefined> {
    this.child.send(step);
    const [{ round, failure }] = (await Promise.race([
      once(this.child, "message"),
      this.exited.then(() => [{ failure: "Its process has ended." }]),
    ])) as [Outcome];
    if (failure !== undefined) throw new Error(failure);
    return round;
  }
}

/** Takes the steps that the parent process sends, until it disconnects. */
export async function followParent(): Promise<void> {
  let runner: Runner | undefined;
  const take = async (step: Step): Promise<Round | undefined> => {
    if (step.step === "round") return runner?.round(step);
    if (step.step === "start") runner = await LocalRunner.start(step.scale);
    else await (step.step === "begin" ? runner?.begin(step.name) : runner?.finish());
    return undefined;
  };
  for await (const [step] of on(process, "message", { close: ["disconnect"] })) {
    const outcome = await take(step as Step).then(
      (round): Outcome => ({ round }),
      (error: unknown): Outcome => ({ failure: String(error) }),
    );
    if (process.connected) process.send?.(outcome);
  }
  await runner?.[Symbol.asyncDispose]();
  // A workload that failed half way may have left a session open.
  process.exit();
}
