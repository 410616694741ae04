/** The options that every asynchronous call takes. */
export interface CallOptions {
  /**
   * Cancels the call, which then fails with `CANCELLED`. A commit that has already been sent fails with
   * `OUTCOME_UNKNOWN` instead, because it may have been stored.
   */
  readonly signal?: AbortSignal;
}
