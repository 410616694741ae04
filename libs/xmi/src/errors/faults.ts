import { OrreryError, type Problem } from "@orrery/protocol";

/** Collects the errors in a set of files, so that one error can list them all. */
export class Faults {
  /** The errors by message, because two files can fail for the same reason. */
  private readonly errors = new Map<string, OrreryError>();

  get any(): boolean {
    return this.errors.size > 0;
  }

  get problems(): Problem[] {
    const all = [...this.errors.values()].flatMap(({ problems, message }) =>
      problems.some(({ file }) => file) ? problems : [{ message }],
    );
    return [...new Map(all.map((problem) => [problem.message, problem])).values()];
  }

  /** Records an error. A cancellation or a bug is not a fault of a file, and is rethrown. */
  add(thrown: unknown): void {
    if (!(thrown instanceof OrreryError) || thrown.code === "CANCELLED") throw thrown;
    this.errors.set(thrown.message, thrown);
  }

  addAll(other: Faults): void {
    for (const error of other.errors.values()) this.add(error);
  }

  attempt<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (thrown) {
      this.add(thrown);
      return undefined;
    }
  }

  async await<T>(work: Promise<T>): Promise<T | undefined> {
    try {
      return await work;
    } catch (thrown) {
      this.add(thrown);
      return undefined;
    }
  }

  /** Throws if anything was recorded. A single error is thrown unchanged. Several are listed, followed by `advice`. */
  throwAny(advice?: string): void {
    const [first, ...others] = this.errors.values();
    if (!first) return;
    if (others.length === 0) throw first;
    const { problems } = this;
    const lines = [`There are ${problems.length} problems:`, ...problems.map(({ message }) => `  ${message}`)];
    if (advice) lines.push(advice);
    const code = others.every((other) => other.code === first.code) ? first.code : "INVALID_FILE";
    throw new OrreryError(code, lines.join("\n"), { problems });
  }
}
