/**
 * Why an evaluation failed:
 *
 * - `absent`: it used a null, a feature that the object's class lacks, or an object that cannot be read.
 * - `unfetched`: it needs an object that has not been fetched yet.
 * - `limit`: it costs too many steps.
 * - `error`: anything else went wrong, such as a division by zero.
 */
export type FailureKind = "absent" | "unfetched" | "limit" | "error";

/** Ends an evaluation. It extends Error so that `||`, `&&`, `all` and `exists` treat it as CEL specifies for errors. */
export class Interruption extends Error {
  /** The offset in the expression's text at which the evaluation failed. */
  offset: number | undefined;

  constructor(
    readonly kind: FailureKind,
    message: string,
  ) {
    // One of these is created for every object that does not match. V8 captures a stack trace in Error's constructor,
    // which would cost more than the evaluation, so the capture is turned off here.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = stackTraceLimit;
  }
}
