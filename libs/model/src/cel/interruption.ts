/**
 * - absent: the expression used a null, a feature that this object's class lacks, or an object that cannot be read
 * - unfetched: it needs an object that has not been fetched yet
 * - limit: it costs too much
 * - error: anything else, such as a division by zero
 */
export type FailureKind = "absent" | "unfetched" | "limit" | "error";

/** Ends an evaluation. It is an Error because `||`, `&&`, `all` and `exists` then treat it as CEL says they must. */
export class Interruption extends Error {
  /** Where in the text it arose. */
  offset: number | undefined;

  constructor(
    readonly kind: FailureKind,
    message: string,
  ) {
    // One is made for every object that does not match, and a stack trace would cost more than the evaluation.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = stackTraceLimit;
  }
}
