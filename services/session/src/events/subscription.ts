import { hasCode, OrreryError, pb, rightsMethods, storeMethods, type internal } from "@orrery/protocol";
import type { Feed, FeedListener, Feeds } from "./feed.js";
import { presentParts } from "./presentation.js";
import { fixedScope, type Scope } from "../auth/scope.js";
import { filterByAccess, type JudgeClasses } from "./access-filter.js";
import type { Store } from "../upstream/store.js";
import { inTurn } from "./turns.js";

/**
 * The size of a response before names are added. Names make it several times larger, and it must still fit the 4 MB
 * that gRPC clients accept by default.
 */
const RESPONSE_BYTES = 512 * 1024;
/** How long events wait for an answer that they can be sent with. */
const LINGER_MS = 20;

/**
 * One subscriber's position in the log. A subscription buffers no events. When the client is ready, it takes the next
 * ones from the feed or else from the store. A slow subscriber therefore uses no extra memory and delays nobody.
 */
export class Subscription implements FeedListener {
  /** Whether an answer will be sent soon anyway, so that new events need no write of their own. */
  answerComing = (): boolean => false;
  private readonly store: Store;
  private readonly feeds: Feeds;
  private readonly scope: Scope;
  private readonly signal: AbortSignal;
  private joined: Feed | undefined;
  private noticeDue = false;
  private wake: (() => void) | undefined;
  private lingering: NodeJS.Timeout | undefined;

  constructor(store: Store, feeds: Feeds, scope: Scope, signal: AbortSignal) {
    this.store = store;
    this.feeds = feeds;
    this.scope = scope;
    this.signal = signal;
    signal.addEventListener("abort", () => this.changed());
  }

  /** The feed that this subscription reads. It is available from the first response on. */
  get feed(): Feed {
    if (this.joined) return this.joined;
    throw new OrreryError("INTERNAL", "The subscription has not started.");
  }

  changed(): void {
    if (this.wake && this.answerComing()) this.lingering ??= setTimeout(() => this.proceed(), LINGER_MS);
    else this.proceed();
  }

  /** Causes a response to be sent soon, even if there is no new event. */
  heartbeat(): void {
    this.noticeDue = true;
    this.changed();
  }

  async *responses(request: pb.SubscribeRequest): AsyncGenerator<pb.SubscribeResponse> {
    const head = await this.store.getHead(this.scope, this.signal);
    const feed = this.feeds.join(this.scope.repository, head, this);
    this.joined = feed;
    try {
      const present = await presentParts(this.store, feed.scope, request, this.signal);
      const until = request.until || Infinity;
      const { incarnation } = head;
      let delivered = request.from === 0 ? head.position : request.from - 1;
      this.noticeDue = true;
      for (let first = true; !this.signal.aborted && (first || delivered < until); first = false) {
        while (this.outdated) await this.renew();
        this.scope.pass?.checkExpiry();
        const rights = this.scope.pass?.admission?.fingerprint ?? "";
        const last = Math.min(feed.stored, until);
        // A failed feed still delivers the events that it has, which include the event that stopped the repository.
        if (feed.failure && (delivered >= last || !feed.parts(delivered + 1))) throw feed.failure;
        if (!first && delivered < last) {
          // Most often one small event is due, and a hundred subscribers may wait for it in turn.
          const [only, more] = delivered + 1 === last ? (feed.parts(last) ?? []) : [];
          if (only && !more && !present && !this.scope.pass?.admission) {
            delivered = last;
            this.noticeDue = false;
            yield { position: last, events: [only], incarnation, rights };
            continue;
          }
          for await (const { position, events } of this.batches(delivered + 1, last)) {
            delivered = position;
            this.noticeDue = false;
            yield { position, events: present ? await present(events) : events, incarnation, rights };
          }
        } else if (this.noticeDue) {
          this.noticeDue = false;
          yield {
            position: Math.min(delivered, Math.max(head.position, feed.stored)),
            events: [],
            incarnation,
            rights,
          };
        } else {
          await new Promise<void>((resolve) => {
            this.wake = resolve;
          });
        }
      }
    } finally {
      this.feeds.leave(feed, this);
    }
  }

  private proceed(): void {
    clearTimeout(this.lingering);
    // Waiting for the other answers of this network packet puts the events of one group commit into one write.
    if (this.wake) inTurn(this.wake);
    this.wake = undefined;
    this.lingering = undefined;
  }

  /**
   * Yields the events from `from` to `last`. It may stop early, and yields none if the user's policy had to be renewed
   * first.
   */
  private async *batches(from: number, last: number): AsyncGenerator<Batch> {
    const parts: Uint8Array[] = [];
    let next = from;
    for (let bytes = 0; next <= last && bytes < RESPONSE_BYTES; next++) {
      const more = this.feed.parts(next);
      if (!more) break;
      parts.push(...more);
      bytes += sizeOf(more);
    }
    const { store, signal } = this;
    const { pass } = this.scope;
    const admission = pass?.admission;
    // The client must be told exactly which rights filtered these events.
    const scope = { ...fixedScope(this.scope), incarnation: this.feed.scope.incarnation };
    const judge: JudgeClasses = (request) => store.ask(scope, rightsMethods.judgeClasses, request);
    try {
      const filtered = admission ? await filterByAccess(parts, admission, judge) : parts;
      if (next > from && filtered) yield* batchesOf(filtered, next - 1);
      else yield* readLog(store, scope, { from, until: next > from ? next - 1 : last }, signal);
    } catch (error) {
      if (!pass || !hasCode(error, "UNAUTHENTICATED")) throw error;
      await pass.renew(admission);
    }
  }

  private get outdated(): boolean {
    return this.feed.securedAt > (this.scope.pass?.admission?.position ?? 0);
  }

  /** Renews the user's policy. This throws, and so ends the subscription, if the user has no valid token. */
  private async renew(): Promise<void> {
    await (this.scope.pass?.renew() ?? this.store.getHead(this.scope, this.signal));
  }
}

async function* readLog(
  store: Store,
  scope: Scope,
  { from, until }: internal.ReadLogRequest,
  signal: AbortSignal,
): AsyncGenerator<Batch> {
  let reached = from - 1;
  for await (const { parts } of store.read(scope, storeMethods.readLog, { from, until }, signal)) {
    for (const batch of batchesOf(parts)) {
      reached = batch.position;
      yield batch;
    }
  }
  if (reached === until) return;
  throw new OrreryError("UNAVAILABLE", `The log could not be read up to position ${until}. Subscribe again.`);
}

type Batch = Pick<pb.SubscribeResponse, "position" | "events">;

/**
 * Groups event parts into responses. `end` is the position that is complete after the last part, if the caller knows
 * it.
 */
function* batchesOf(parts: readonly Uint8Array[], end?: number): Generator<Batch> {
  let events: Uint8Array[] = [];
  let bytes = 0;
  for (const [index, part] of parts.entries()) {
    events.push(part);
    bytes += part.length;
    const next = parts[index + 1];
    if (next && bytes + next.length <= RESPONSE_BYTES) continue;
    yield { position: (next ? undefined : end) ?? completeAfter(part), events };
    events = [];
    bytes = 0;
  }
}

function completeAfter(bytes: Uint8Array): number {
  const { position, part, lastPart } = pb.Event.decode(bytes);
  return part === lastPart ? position : position - 1;
}

function sizeOf(parts: readonly Uint8Array[]): number {
  return parts.reduce((bytes, part) => bytes + part.length, 0);
}
