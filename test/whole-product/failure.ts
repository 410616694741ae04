import { OrreryError, type ErrorCode } from "@orrery/client";

/** Something that an oracle does not allow. The shrinker keeps to failures of the same `rule`. */
export class Failure extends Error {
  constructor(
    readonly rule: string,
    details: string,
  ) {
    super(`${rule}: ${details}`);
  }

  static from(thrown: unknown): Failure {
    if (thrown instanceof Failure) return thrown;
    const kind = thrown instanceof OrreryError ? thrown.code : "error";
    return new Failure(`unexpected ${kind}`, describe(thrown));
  }
}

function describe(thrown: unknown): string {
  if (!(thrown instanceof Error)) return String(thrown);
  // The first few frames tell where it came from.
  return (thrown.stack ?? "").replace(/((?:\n +at .*){4})[^]*/, "$1");
}

export function requireEqual(rule: string, actual: unknown, expected: unknown): void {
  const found = JSON.stringify(actual);
  const wanted = JSON.stringify(expected);
  if (found !== wanted) throw new Failure(rule, `expected ${wanted}, found ${found}`);
}

/** Gives the error if the call is refused with one of these codes, and otherwise its result. */
export async function orRefusal<T>(call: Promise<T>, codes: readonly ErrorCode[]): Promise<T | OrreryError> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof OrreryError && codes.includes(error.code)) return error;
    throw error;
  }
}
