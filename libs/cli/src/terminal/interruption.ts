/** Returns a signal that Ctrl-C or a request to terminate fires. A second Ctrl-C ends the process at once. */
export function interruptionSignal(): AbortSignal {
  const interruption = new AbortController();
  for (const name of ["SIGINT", "SIGTERM"]) process.once(name, () => interruption.abort());
  return interruption.signal;
}
