/** Runs a job one at a time. Every caller gets a run that starts after its call, and callers share runs. */
export class Reruns {
  private running: Promise<void> | undefined;
  private queued: Promise<void> | undefined;

  constructor(private readonly job: () => Promise<void>) {}

  run(): Promise<void> {
    if (this.queued) return this.queued;
    if (!this.running) return (this.running = this.job().finally(() => (this.running = undefined)));
    const again = (): Promise<void> => {
      this.queued = undefined;
      return this.run();
    };
    return (this.queued = this.running.then(again, again));
  }
}
