const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
const GRACE_MS = 25_000;

export interface Lifetime {
  /** Registers a part to be stopped at the end, before the parts that were added earlier. */
  add<T extends { stop(): Promise<void> | void }>(part: T): T;
  /** Ends the run with an error. */
  fail(error: Error): void;
}

/** Starts a program's parts, waits for a signal or a failure, and stops what was started in reverse order. */
export async function runUntilSignalled(start: (lifetime: Lifetime) => Promise<void>): Promise<void> {
  const parts: { stop(): Promise<void> | void }[] = [];
  let end: (failure?: Error) => void = () => {};
  const ended = new Promise<Error | undefined>((resolve) => {
    end = resolve;
  });
  const onSignal = (): void => {
    end();
    // A start or a stop may be waiting for a server that is gone. Nothing acknowledged depends on a clean stop.
    setTimeout(() => process.exit(1), GRACE_MS).unref();
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);

  const errors: unknown[] = [];
  try {
    await start({
      add(part) {
        parts.unshift(part);
        return part;
      },
      fail: end,
    });
    const failure = await ended;
    if (failure) errors.push(failure);
  } catch (error) {
    errors.push(error);
  }
  for (const part of parts) {
    try {
      await part.stop();
    } catch (error) {
      errors.push(error);
    }
  }
  for (const signal of SIGNALS) process.off(signal, onSignal);
  if (errors.length > 0) throw errors[0];
}
