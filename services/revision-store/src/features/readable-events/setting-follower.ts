import { setTimeout } from "node:timers/promises";
import { explain } from "@orrery/runtime";
import type { LogState } from "../../leader/group.js";
import type { LogFollower } from "../../leader/leader.js";
import { headIfLeading, type Lease } from "../../leader/leases.js";
import type { Replica } from "../../leader/replica.js";
import { readPublishing, type Publishing } from "../../storage/publishing-metadata.js";
import { ReadablePublisher } from "./publisher.js";

const RETRY_MS = 1000;

/** Runs a publisher while readable events are on, and deletes their stream once they are off. It is idle otherwise. */
export class SettingFollower implements LogFollower {
  private readonly ended = new AbortController();
  private readonly replica: Replica;
  private head: number;
  /** The newest setting. It is undefined until it has been read. */
  private setting: Publishing | undefined;
  private publisher: ReadablePublisher | undefined;
  private applying: Promise<void> | undefined;
  private failure: string | undefined;

  constructor(
    replica: Replica,
    private readonly lease: Lease,
  ) {
    this.replica = { ...replica, logger: replica.logger.child({ stream: "readable" }) };
    this.head = lease.position;
    this.applying = this.applyNewest();
  }

  get problem(): string | undefined {
    const problem = this.publisher?.problem;
    return problem ? `The readable events of "${this.lease.name}" are not reaching NATS: ${problem}` : this.failure;
  }

  stored({ position, metadata: { publishing } }: LogState): void {
    this.head = position;
    if (publishing.since !== this.setting?.since) {
      this.setting = publishing;
      this.applying ??= this.applyNewest();
    }
    if (!this.applying) this.publisher?.reach(position);
  }

  async stop(): Promise<void> {
    this.ended.abort();
    await this.applying;
    await this.publisher?.stop();
  }

  /** Applies the setting, and does so again if that fails or the setting has changed meanwhile. */
  private async applyNewest(): Promise<void> {
    const { signal } = this.ended;
    let applied: Publishing | undefined;
    do {
      try {
        const setting = this.setting ?? (await readPublishing(this.replica.sql, this.lease.key, this.lease.position));
        this.setting ??= setting;
        await this.apply(setting);
        applied = setting;
        this.failure = undefined;
      } catch (error) {
        this.failure = `The setting for readable events of "${this.lease.name}" is not in effect: ${explain(error).message}`;
        await setTimeout(RETRY_MS, undefined, { signal }).catch(() => undefined);
      }
    } while (!signal.aborted && (!applied || applied !== this.setting));
    this.applying = undefined;
    this.publisher?.reach(this.head);
  }

  private async apply({ readable, since }: Publishing): Promise<void> {
    const { replica, lease } = this;
    await this.publisher?.stop();
    this.publisher = readable ? new ReadablePublisher(replica, lease, since) : undefined;
    if (readable || since === 0) return;
    // Every new leader does this too, since its predecessor may have failed just after the setting was stored.
    if ((await headIfLeading(replica.sql, lease)) !== undefined)
      await replica.bus.deleteEventStream(lease.name, "readable");
  }
}
