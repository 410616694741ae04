import { Error as ErrorMessage, ErrorCode as Codes, type Problem } from "./generated/orrery/v1/error.js";

// The first release exported it this way, which also lets a program write `typeof Problem`.
export type { Problem };

/**
 * Identifies the kind of an {@link OrreryError}, such as `"NOT_FOUND"` or `"CONFLICT"`. Later releases may add codes.
 */
export type ErrorCode = Exclude<keyof typeof Codes, "UNSPECIFIED" | "UNRECOGNIZED">;

const namesByNumber = new Map(Object.entries(Codes).map(([name, number]) => [number as number, name]));
const PROBLEMS_IN_MESSAGE = 10;

/**
 * The error type of all Orrery operations. Programs should test its {@link code}; its message tells a person the cause
 * and what to do. An error from a server arrives with its code and problems intact.
 *
 * @example
 * ```ts
 * try {
 *   await tx.commit();
 * } catch (error) {
 *   if (!(error instanceof OrreryError) || error.code !== "CONFLICT") throw error;
 *   for (const problem of error.problems) console.log(problem.message);
 * }
 * ```
 */
export class OrreryError extends Error {
  /** The name of the error class, which is always `"OrreryError"`. */
  override readonly name = "OrreryError";
  /** The kind of failure. */
  readonly code: ErrorCode;
  /**
   * The individual things that are wrong, for an error that lists them. A very long list from a server is cut short.
   */
  readonly problems: readonly Problem[];

  /** Creates an error. `options.cause` becomes the standard `cause` property. */
  constructor(code: ErrorCode, message: string, options: { problems?: readonly Problem[]; cause?: unknown } = {}) {
    super(message, "cause" in options ? { cause: options.cause } : undefined);
    this.code = code;
    this.problems = options.problems ?? [];
  }

  /** @internal Creates an error whose message lists the first problems under a headline. */
  static listing(code: ErrorCode, headline: string, problems: readonly Problem[]): OrreryError {
    const lines = problems.slice(0, PROBLEMS_IN_MESSAGE).map((problem) => `\n  ${problem.message}`);
    if (problems.length > lines.length) lines.push(`\n  and ${problems.length - lines.length} more`);
    return new OrreryError(code, headline + lines.join(""), { problems });
  }

  /**
   * Converts any thrown value to an `OrreryError`. An `OrreryError` is returned unchanged, an `AbortError` becomes
   * `CANCELLED`, and anything else becomes `INTERNAL`.
   */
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
