/**
 * Keeps a view at exactly one position (INV-5). Events wait while a load is under way, and a load waits for the events
 * that are already queued, so what is loaded always belongs to the position that the view shows.
 */
import { decodeRevision, type Revision } from "@orrery/model";
import { hasCode, OrreryError, type pb } from "@orrery/protocol";
import type { Handle } from "../objects/handle.js";
import type { Contents } from "./contents.js";
import { Invalidation } from "./invalidation.js";

export class Timeline {
  applying = false;
  private readonly queue: pb.Event[] = [];
  private loads = 0;
  private readonly waiters = new Set<() => void>();

  constructor(
    private readonly view: Contents,
    public position: number,
  ) {}

  receive(event: pb.Event): void {
    this.queue.push(event);
    void this.drain();
  }

  /** The request is made once the position is fixed. The handles stay in memory only while the caller holds them. */
  async load(request: () => Partial<pb.LoadRequest>, signal?: AbortSignal): Promise<Handle[]> {
    const queued = this.queue.at(-1)?.position ?? 0;
    do await this.until(() => !this.applying && this.position >= queued, signal);
    while (this.applying);
    this.loads++;
    try {
      const revisions = await this.fetch(request(), this.position, signal);
      this.view.requireOpen();
      return this.view.install(revisions);
    } finally {
      this.loads--;
      void this.drain();
    }
  }

  /** Fails when the view closes or the signal aborts. */
  async until(condition: () => boolean, signal?: AbortSignal): Promise<void> {
    for (;;) {
      this.view.requireOpen();
      if (signal?.aborted) throw new OrreryError("CANCELLED", "The call was aborted.", { cause: signal.reason });
      if (condition()) return;
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          this.waiters.delete(wake);
          signal?.removeEventListener("abort", wake);
          resolve();
        };
        this.waiters.add(wake);
        signal?.addEventListener("abort", wake);
      });
    }
  }

  wake(): void {
    for (const waiter of this.waiters) waiter();
  }

  private async drain(): Promise<void> {
    if (this.applying || this.loads > 0) return;
    this.applying = true;
    try {
      for (let event; !this.view.closed && (event = this.queue[0]); this.queue.shift()) {
        const { body, position } = event;
        if (body?.$case !== "commit") {
          this.position = position;
          this.view.locks.receive(event);
          continue;
        }
        const invalidation = new Invalidation(this.view, event, body.value);
        const extra = invalidation.needsLoads ? await this.fetchFor(invalidation, position) : [];
        this.position = position;
        invalidation.apply(extra);
        this.view.locks.receive(event);
      }
    } catch (error) {
      this.view.close(OrreryError.from(error));
    } finally {
      this.applying = false;
      this.wake();
    }
  }

  private async fetchFor({ containers, subtrees }: Invalidation, position: number): Promise<Revision[]> {
    const load = async (ids: string[], depth: number): Promise<Revision[]> =>
      ids.length === 0 ? [] : this.fetch({ ids, depth }, position);
    for (;;) {
      try {
        return (await Promise.all([load(containers, 0), load(subtrees, -1)])).flat();
      } catch (error) {
        // A view keeps its uncommitted work however long the server is away.
        if (!hasCode(error, "UNAVAILABLE") || this.view.closed) throw error;
      }
    }
  }

  private async fetch(request: Partial<pb.LoadRequest>, position: number, signal?: AbortSignal): Promise<Revision[]> {
    const { source, resolve } = this.view;
    const revisions: Revision[] = [];
    for await (const response of source.link.load({ ...request, point: { branch: 0, position } }, signal)) {
      for (const bytes of response.revisions) revisions.push(decodeRevision(bytes, source.metamodel, resolve));
    }
    return revisions;
  }
}
