/** Finds, creates, repairs and deletes the JetStream streams of a namespace's repositories. */
import { StorageType, type StreamAPI, type StreamInfo } from "nats";
import type { Connection } from "./connection.js";
import { isEmptied, OpenEventStream, type EventStream } from "./event-stream.js";
import { ignoreMissing, lacksResources, lacksSpace, managerOf, streamFailure } from "./jetstream.js";
import { STREAM_KINDS, type StreamKind } from "./stream-kinds.js";
import { trim } from "./trimming.js";

export interface StreamSettings {
  /** The default is `log`. */
  readonly kind?: StreamKind;
  /** The number of nodes that keep a copy of the stream. The default is 1. */
  readonly replicas?: number | undefined;
  /** The most bytes that the stream keeps. The default is 1 GiB. */
  readonly maxBytes?: number | undefined;
}

/** The log is the truth, so the stream need only reach back as far as a consumer is likely to. */
const MAX_MESSAGES = 1_000_000;
const DEFAULT_MAX_BYTES = 1024 * 1024 * 1024;
const MIN_CAP_BYTES = 1024 * 1024;
/** After this long, the reduced size ends, in case the store has more room by then. */
const CAP_MS = 60 * 60_000;
/** The prefix of a stream's description. Stream metadata would suit the incarnation better, but needs NATS 2.10. */
const DESCRIPTION = "Orrery events of incarnation ";

export class EventStreams {
  readonly #connection: Connection;
  readonly #namespace: string;
  /** The reduced size that applies to every stream after the store was found full. */
  #cap = { bytes: Infinity, until: 0 };
  /** The store was found full, and no stream could be measured since. One that has just lost its leader gives no answer. */
  #needsRoom = false;

  constructor(connection: Connection, namespace: string) {
    this.#connection = connection;
    this.#namespace = namespace;
  }

  /**
   * Opens the stream, and creates it if it is missing. It replaces a stream that belongs to another incarnation or has
   * lost its last message.
   */
  open(repository: string, incarnation: string, settings: StreamSettings = {}): Promise<EventStream> {
    const { kind = "log", replicas = 1, maxBytes: wanted = DEFAULT_MAX_BYTES } = settings;
    const maxBytes = (): number => (performance.now() < this.#cap.until ? Math.min(wanted, this.#cap.bytes) : wanted);
    const subject = this.#subjectOf(repository, kind);
    const description = DESCRIPTION + incarnation;
    return this.#manage(async (streams) => {
      const { name, found } = await this.#choose(streams, repository, kind, description);
      const fits = found?.config.description === description && holds(found, subject) && !isEmptied(found);
      const seq = found?.state.last_seq ?? 0;
      const last = fits && seq > 0 ? await streams.getMessage(name, { seq }).catch(ignoreMissing) : undefined;
      let info = fits && (seq === 0 || last) ? found : undefined;
      if (found && !info) await streams.delete(name).catch(ignoreMissing);

      info ??= await streams.add({
        name,
        description,
        subjects: [subject],
        storage: StorageType.File,
        num_replicas: replicas,
        max_msgs: MAX_MESSAGES,
      });
      if (info.config.num_replicas !== replicas) await streams.update(name, { num_replicas: replicas });
      const { contentType } = STREAM_KINDS[kind];
      return new OpenEventStream(this.#connection, { info, subject, contentType, last: last?.data, maxBytes });
    });
  }

  async delete(repository: string, kind: StreamKind): Promise<void> {
    await this.#manage(async (streams) => {
      const name = await this.#find(streams, repository, kind);
      if (name) await streams.delete(name).catch(ignoreMissing);
    });
  }

  /**
   * Makes room if a failure of `open` or `append` came from a full store. Returns whether the stream itself caused the
   * failure. That is so if JetStream works and has enough resources, and a new stream would then do better.
   */
  async examine(repository: string, kind: StreamKind, failure: unknown): Promise<boolean> {
    try {
      this.#needsRoom ||= lacksSpace(failure);
      if (this.#needsRoom) await this.#manage((streams) => this.#makeRoom(streams));
      if (lacksResources(failure)) return false;
      return (await this.#manage((streams) => this.#find(streams, repository, kind))) !== undefined;
    } catch {
      return false;
    }
  }

  /**
   * Halves the largest of the namespace's streams, and keeps the others from growing past that. In a cluster, a stream
   * that met a full store has no leader to purge it and has to be replaced, so its refill must not fill the store again.
   */
  async #makeRoom(streams: StreamAPI): Promise<void> {
    let largest: StreamInfo | undefined;
    let hasMeasuredAll = true;
    for await (const name of this.#allNames(streams)) {
      const info = await streams.info(name).catch(() => undefined);
      if (!info) hasMeasuredAll = false;
      if (!info?.config.description?.startsWith(DESCRIPTION) || info.state.messages <= 1) continue;
      if (info.state.bytes > (largest?.state.bytes ?? 0)) largest = info;
    }
    this.#needsRoom = !largest && !hasMeasuredAll;
    if (!largest) return;
    const bytes = largest.state.bytes / 2;
    this.#cap = { bytes: Math.max(bytes, MIN_CAP_BYTES), until: performance.now() + CAP_MS };
    await trim(streams, largest.config.name, bytes);
  }

  /** Yields the names of the namespace's streams. JetStream's own listing leaves out those without a leader. */
  async *#allNames(streams: StreamAPI): AsyncIterable<string> {
    for (const kind of Object.keys(STREAM_KINDS) as StreamKind[]) yield* streams.names(this.#subjectOf("*", kind));
  }

  /**
   * Returns the name of the repository's stream. JetStream's leader answers from its own records, so this works for a
   * broken stream too.
   */
  async #find(streams: StreamAPI, repository: string, kind: StreamKind): Promise<string | undefined> {
    const holders = await streams.names(this.#subjectOf(repository, kind)).next();
    return STREAM_KINDS[kind].namesOf(this.#namespace, repository).find((name) => holders.includes(name));
  }

  /** Chooses the stream's name. It never chooses that of a stream which belongs to somebody else. */
  async #choose(
    streams: StreamAPI,
    repository: string,
    kind: StreamKind,
    description: string,
  ): Promise<{ name: string; found: StreamInfo | undefined }> {
    const own = await this.#find(streams, repository, kind);
    for (const name of own ? [own] : STREAM_KINDS[kind].namesOf(this.#namespace, repository)) {
      const found = await streams.info(name).catch(ignoreMissing);
      if (!found || holds(found, this.#subjectOf(repository, kind)) || found.config.description === description) {
        return { name, found };
      }
    }
    throw new Error("another stream has its name");
  }

  #subjectOf(repository: string, kind: StreamKind): string {
    return `${this.#namespace}.${STREAM_KINDS[kind].subjectOf(repository)}`;
  }

  async #manage<Result>(work: (streams: StreamAPI) => Promise<Result>): Promise<Result> {
    const { streams } = await managerOf(this.#connection);
    try {
      return await work(streams);
    } catch (cause) {
      throw streamFailure(cause);
    }
  }
}

function holds({ config }: StreamInfo, subject: string): boolean {
  // A mirror has no subjects.
  return (config.subjects as string[] | undefined)?.includes(subject) ?? false;
}
