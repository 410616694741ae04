/**
 * A feed is one replica's cache of the newest events of a repository, shared by all of its subscribers. Events arrive
 * by broadcast and inside the answers to commits, and may be late, duplicated or lost. A feed therefore guarantees only
 * that every event up to `stored` is in the log. A subscription reads from the store any event that the feed lacks.
 */
import { eventSubject, flushHintSender, progressSubject, type Bus } from "@orrery/bus";
import { MAX_PART_BYTES, withIncarnation } from "@orrery/model";
import { TRUSTED_RIGHTS } from "@orrery/policy/calls";
import { OrreryError, pb, type ErrorCode } from "@orrery/protocol";
import type { Scope } from "../auth/scope.js";
import type { Store } from "../upstream/store.js";

const WINDOW_BYTES = 32 * 1024 * 1024;
const WINDOW_EVENTS = 4096;
/** How long to wait for the broadcast of an event that is known to be stored, before reading it from the log. */
const GRACE_MS = 25;
/** How often the head is checked and reported to idle subscribers. */
const HEARTBEAT_MS = 1000;
const FINAL: readonly ErrorCode[] = ["NOT_FOUND", "FAILED_PRECONDITION", "WRONG_INCARNATION"];

export interface FeedListener {
  /** Called when the feed's `stored` or `failure` has changed. */
  changed(): void;
  heartbeat(): void;
}

interface Entry {
  readonly position: number;
  readonly parts: Uint8Array[];
  bytes: number;
}

export class Feed {
  readonly scope: Scope;
  readonly listeners = new Set<FeedListener>();
  stored: number;
  /** The position of the newest SecurityChanged event that this feed has received. */
  securedAt = 0;
  /** The reason why no more events will come, once the feed is closed. */
  failure: OrreryError | undefined;
  private readonly store: Store;
  private readonly cutsParts: boolean;
  private readonly sendFlushHint: () => void;
  private readonly sources: { stop(): void }[];
  private readonly window = new Map<number, Entry>();
  private readonly heartbeat: NodeJS.Timeout;
  private windowBytes = 0;
  private arriving: Entry | undefined;
  private expected = 0;
  private grace: NodeJS.Timeout | undefined;
  private checking = false;
  /** The start of the last check that succeeded, and the last time that this replica stopped or secured the repository. */
  private confirmedAt = -Infinity;
  private doubtedAt = -Infinity;

  constructor(bus: Bus, store: Store, scope: Scope, head: number) {
    this.store = store;
    this.scope = scope;
    this.stored = head;
    this.cutsParts = bus.maxPayload < MAX_PART_BYTES;
    this.sendFlushHint = flushHintSender(bus, scope.repository);
    this.sources = [
      bus.subscribe(eventSubject(scope.repository), (part) => this.onPart(part)),
      bus.subscribe(progressSubject(scope.repository), (notice) => this.onProgress(notice)),
    ];
    this.heartbeat = setInterval(() => {
      for (const listener of this.listeners) listener.heartbeat();
      void this.check();
    }, HEARTBEAT_MS);
    // An event may have been broadcast between the reading of `head` and the subscription.
    void this.check();
  }

  /**
   * Whether the repository was running at the last heartbeat, and nothing suggests that it has been stopped or secured
   * since. A subscriber without a token may then be answered without asking the store.
   */
  get isOpenToAll(): boolean {
    const isConfirmed = this.confirmedAt > this.doubtedAt && performance.now() - this.confirmedAt < 2 * HEARTBEAT_MS;
    return isConfirmed && this.securedAt === 0 && !this.failure;
  }

  /** Makes `isOpenToAll` false until the store has been asked again. */
  doubt(): void {
    this.doubtedAt = performance.now();
  }

  parts(position: number): readonly Uint8Array[] | undefined {
    return this.window.get(position)?.parts;
  }

  /** Adds an event that arrived in the answer to a request. */
  offer(event: Uint8Array): void {
    const header = pb.Event.decode(event);
    this.noteSecurity(header);
    const part = header.incarnation === "" ? withIncarnation(event, this.scope.incarnation) : event;
    this.keep({ position: header.position, parts: [part], bytes: part.length });
    this.advance(this.stored);
  }

  /** Records that the log has reached this position. */
  expect(position: number): void {
    this.expected = Math.max(this.expected, position);
    if (this.expected <= this.stored || this.failure || this.grace) return;
    this.grace = setTimeout((awaited) => this.advance(awaited), GRACE_MS, this.expected);
  }

  /**
   * Works like `expect`, for an answer that is waiting for the events up to this position. It also sends the leader a
   * flush hint.
   */
  need(position: number): void {
    if (position > this.stored) this.sendFlushHint();
    this.expect(position);
  }

  /** Asks the store for the head. This detects a lost broadcast, and a repository that was stopped or deleted. */
  async check(): Promise<void> {
    if (this.checking) return;
    this.checking = true;
    const startedAt = performance.now();
    try {
      this.expect((await this.store.getHead(this.scope)).position);
      this.confirmedAt = startedAt;
    } catch (thrown) {
      const error = OrreryError.from(thrown);
      if (FINAL.includes(error.code)) this.close(error);
    } finally {
      this.checking = false;
    }
  }

  close(failure: OrreryError): void {
    if (this.failure) return;
    this.failure = failure;
    clearInterval(this.heartbeat);
    clearTimeout(this.grace);
    for (const source of this.sources) source.stop();
    for (const listener of this.listeners) listener.changed();
  }

  private onPart(part: Uint8Array): void {
    const event = pb.Event.decode(part);
    const { position, part: index, lastPart, incarnation, body } = event;
    if (incarnation !== this.scope.incarnation) return void this.check();
    this.noteSecurity(event);
    if (position > this.stored) {
      // Slices that were cut for a small max_payload are not passed on. Subscribers get the log's own parts instead.
      if (body?.$case === "slice" && this.cutsParts) this.arriving = undefined;
      else this.collect(position, index, part);
      if (index < lastPart) this.grace?.refresh();
      else if (this.arriving) this.keep(this.arriving);
      // Broadcasts arrive in order, so an earlier event that is still missing will never arrive.
      this.advance(index < lastPart ? position - 1 : position);
    }
    if (index === lastPart) this.arriving = undefined;
    // Confirm this with the store, because it may be an old event that is being republished to refill a lost stream.
    if (body?.$case === "repositoryChanged") void this.check();
  }

  private noteSecurity({ body, position }: pb.Event): void {
    if (body?.$case === "securityChanged") this.securedAt = Math.max(this.securedAt, position);
  }

  private collect(position: number, index: number, part: Uint8Array): void {
    if (index === 0) this.arriving = { position, parts: [], bytes: 0 };
    const entry = this.arriving;
    if (entry?.position === position && entry.parts.length === index && entry.bytes + part.length <= WINDOW_BYTES) {
      entry.parts.push(part);
      entry.bytes += part.length;
    } else this.arriving = undefined;
  }

  private onProgress(notice: Uint8Array): void {
    const { incarnation, position } = pb.Progress.decode(notice);
    if (incarnation === this.scope.incarnation) this.expect(position);
    else void this.check();
  }

  private keep(entry: Entry): void {
    if (entry.position <= this.stored || this.window.has(entry.position)) return;
    this.window.set(entry.position, entry);
    this.windowBytes += entry.bytes;
    if (this.windowBytes <= WINDOW_BYTES && this.window.size <= WINDOW_EVENTS) return;
    // Evict many entries at a time. V8 leaves holes for deleted entries of a Map, so finding the first entry gets slow
    // when entries are deleted from the front.
    for (const oldest of this.window.values()) {
      if (oldest === entry || (this.windowBytes <= WINDOW_BYTES / 2 && this.window.size <= WINDOW_EVENTS / 2)) break;
      this.window.delete(oldest.position);
      this.windowBytes -= oldest.bytes;
    }
  }

  private advance(position: number): void {
    let stored = Math.max(this.stored, position);
    while (this.window.has(stored + 1)) stored++;
    if (stored === this.stored) return;
    this.stored = stored;
    clearTimeout(this.grace);
    this.grace = undefined;
    this.expect(this.expected);
    for (const listener of this.listeners) listener.changed();
  }
}

/** The feeds that have subscribers. */
export class Feeds {
  private readonly bus: Bus;
  private readonly store: Store;
  private readonly feeds = new Set<Feed>();
  private closedBy: OrreryError | undefined;

  constructor(bus: Bus, store: Store) {
    this.bus = bus;
    this.store = store;
  }

  join(repository: string, head: pb.GetHeadResponse, listener: FeedListener): Feed {
    if (this.closedBy) throw this.closedBy;
    const { incarnation, position } = head;
    const feed =
      this.of(repository).find(({ scope }) => scope.incarnation === incarnation) ??
      new Feed(this.bus, this.store, { repository, incarnation, user: "", rights: TRUSTED_RIGHTS }, position);
    this.feeds.add(feed);
    feed.listeners.add(listener);
    feed.expect(position);
    return feed;
  }

  leave(feed: Feed, listener: FeedListener): void {
    feed.listeners.delete(listener);
    if (feed.listeners.size > 0) return;
    this.feeds.delete(feed);
    feed.close(new OrreryError("CLOSED", "The feed has no subscribers left."));
  }

  /**
   * Returns the open feeds of a repository. There is at most one, unless a feed has not yet noticed that its
   * incarnation has ended.
   */
  of(repository: string): Feed[] {
    return [...this.feeds].filter((feed) => feed.scope.repository === repository && !feed.failure);
  }

  close(error: OrreryError): void {
    this.closedBy = error;
    for (const feed of this.feeds) feed.close(error);
  }
}
