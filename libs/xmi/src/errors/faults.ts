import { OrreryError, type Problem } from "@orrery/protocol";

/** Collects what is wrong with some files, so that one refusal can list it all. */
export class Faults {
  /** By message, since two files can fail for one reason. */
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

  /** Throws again what is no fault of a file: a cancellation, or a bug. */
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

  /** A single fault is thrown as it is. `advice` follows a list of several. */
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
