/**
 * Runs a job so that runs never overlap. Every caller gets a run that starts after its call, and waiting callers share
 * one run.
 */
export class Reruns {
  private running: Promise<void> | undefined;
  private queued: Promise<void> | undefined;

  constructor(private readonly job: () => Promise<void>) {}

  run(): Promise<void> {
    if (this.queued) return this.queued;
    if (!this.running) {
      this.running = this.job().finally(() => {
        this.running = undefined;
      });
      return this.running;
    }
    const again = (): Promise<void> => {
      this.queued = undefined;
      return this.run();
    };
    this.queued = this.running.then(again, again);
    return this.queued;
  }
}
