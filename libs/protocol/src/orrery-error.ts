import { Error as ErrorMessage, ErrorCode as Codes, type Problem } from "./generated/orrery/v1/error.js";

export type { Problem };
export type ErrorCode = Exclude<keyof typeof Codes, "UNSPECIFIED" | "UNRECOGNIZED">;

const namesByNumber = new Map(Object.entries(Codes).map(([name, number]) => [number as number, name]));
const PROBLEMS_IN_MESSAGE = 10;

/** The one error type. Its code and problems survive every hop between processes. */
export class OrreryError extends Error {
  override readonly name = "OrreryError";
  readonly code: ErrorCode;
  readonly problems: readonly Problem[];

  constructor(code: ErrorCode, message: string, options: { problems?: readonly Problem[]; cause?: unknown } = {}) {
    super(message, "cause" in options ? { cause: options.cause } : undefined);
    this.code = code;
    this.problems = options.problems ?? [];
  }

  /** @internal An error whose message lists the first problems under a headline. */
  static listing(code: ErrorCode, headline: string, problems: readonly Problem[]): OrreryError {
    const lines = problems.slice(0, PROBLEMS_IN_MESSAGE).map((problem) => `\n  ${problem.message}`);
    if (problems.length > lines.length) lines.push(`\n  and ${problems.length - lines.length} more`);
    return new OrreryError(code, headline + lines.join(""), { problems });
  }

  /** Anything that was thrown, as an OrreryError. What nobody expected is INTERNAL. */
  static from(thrown: unknown): OrreryError {
    if (thrown instanceof OrreryError) return thrown;
    const code = thrown instanceof Error && thrown.name === "AbortError" ? "CANCELLED" : "INTERNAL";
    return new OrreryError(code, thrown instanceof Error ? thrown.message : String(thrown), { cause: thrown });
  }

  /** @internal */
  static fromMessage({ code, message, problems }: ErrorMessage): OrreryError {
    const name = code > 0 ? namesByNumber.get(code) : undefined;
    return new OrreryError((name ?? "INTERNAL") as ErrorCode, message, { problems });
  }

  /** @internal */
  toMessage(maxProblems = 1000): ErrorMessage {
    return { code: Codes[this.code], message: this.message, problems: this.problems.slice(0, maxProblems) };
  }
}

export function hasCode(thrown: unknown, code: ErrorCode): thrown is OrreryError {
  return thrown instanceof OrreryError && thrown.code === code;
}
