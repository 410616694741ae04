/** The options that every asynchronous call takes. */
export interface CallOptions {
  /** Cancels the call, which then fails with the code `CANCELLED`. */
  readonly signal?: AbortSignal;
}
