/**
 * Puts the requests for one repository in order, and stores their events by group commit.
 *
 * The sequencer takes the requests that have queued up, decides each against the state that the previous one left,
 * stores the whole group with one flush, and only then answers. Refusals wait too, because a refusal may depend on an
 * earlier event of the group and is meaningless until that event is stored.
 *
 * Retries (TX-19) cost other requests nothing, because no request is looked up beforehand. A retry is decided like a
 * new request. Then either its id violates the unique index or it appends nothing, and in both cases the original
 * answer is read from the log.
 */
import { hash } from "node:crypto";
import { withIncarnation } from "@orrery/model";
import { OrreryError, type internal } from "@orrery/protocol";
import { explain } from "@orrery/runtime";
import { notLeading } from "../storage/append.js";
import { violates, type Sql } from "../storage/database.js";
import { findReceipt, readHeader, type EventPart } from "../storage/log.js";
import { MetadataReader } from "../storage/metadata.js";
import { DIGEST_BYTES } from "../storage/packed-events.js";
import type { Command, Decision } from "./command.js";
import { GroupCommitWindow } from "./group-commit-window.js";
import { Group, type LogState } from "./group.js";
import { HeadCache } from "./head-cache.js";
import type { Lease } from "./leases.js";
import { PersistedLockTable } from "./persisted-lock-table.js";

interface QueuedRequest {
  readonly command: Command;
  readonly settle: (answer: Answer) => void;
}

type Answer = internal.Appended | OrreryError;

interface DecidedRequest {
  readonly waiting: QueuedRequest;
  readonly answer: Answer;
  readonly appended: boolean;
}

export interface SequencerListener {
  stored(parts: readonly EventPart[], state: LogState): void;
  /** Reports that the sequencer has stopped because it no longer knows the head. */
  failed(error: OrreryError): void;
}

const GROUP_REQUESTS = 256;
const GROUP_BYTES = 1024 * 1024;

export class Sequencer {
  private readonly cache = new HeadCache();
  private readonly queue: QueuedRequest[] = [];
  private readonly window = new GroupCommitWindow(this.queue);
  private state: LogState | undefined;
  private locks: PersistedLockTable | undefined;
  private running: Promise<void> | undefined;
  private ended = false;

  constructor(
    private readonly sql: Sql,
    private readonly lease: Lease,
    private readonly listener: SequencerListener,
  ) {}

  submit(command: Command): Promise<internal.Appended> {
    if (this.ended) return Promise.reject(notLeading());
    return new Promise((resolve, reject) => {
      this.queue.push({ command, settle: (answer) => (answer instanceof Error ? reject(answer) : resolve(answer)) });
      this.window.arrived();
      this.running ??= this.run();
    });
  }

  /** Finishes the current group, and refuses the remaining requests. */
  async stop(): Promise<void> {
    this.ended = true;
    await this.running;
  }

  private async run(): Promise<void> {
    while (this.queue.length > 0 && !this.ended) {
      await this.window.wait();
      const taken = this.take();
      try {
        await this.process(taken);
        this.window.answered(taken.length);
      } catch (thrown) {
        // The group may or may not be stored. The leader of the next epoch finds out from the database, so this one
        // stops.
        const error = explain(thrown);
        this.ended = true;
        for (const { settle } of taken) settle(error);
        this.listener.failed(error);
      }
    }
    for (const { settle } of this.queue.splice(0)) settle(notLeading());
    this.running = undefined;
  }

  /**
   * Takes the requests for the next group. A request never shares a group with its retry, which must find it in the
   * log.
   */
  private take(): QueuedRequest[] {
    const ids = new Set<string>();
    let count = 0;
    let bytes = 0;
    for (const { command } of this.queue) {
      bytes += command.call.request.length;
      if (count === GROUP_REQUESTS || (count > 0 && bytes > GROUP_BYTES) || ids.has(command.requestId)) break;
      if (command.requestId !== "") ids.add(command.requestId);
      count++;
    }
    return this.queue.splice(0, count);
  }

  private async process(taken: QueuedRequest[]): Promise<void> {
    this.state ??= await this.readState();
    this.locks ??= await PersistedLockTable.load(this.sql, this.lease.key, this.state.position);
    const group = new Group(this.sql, this.lease, this.state, this.cache, this.locks);
    const decided: DecidedRequest[] = [];
    for (const waiting of taken) {
      if (group.closed || (group.hasPendingEvents && waiting.command.mustStartGroup(group.start.position))) break;
      decided.push(await this.decide(group, waiting));
    }
    // The requests that did not get into this group go back to the front of the queue.
    this.queue.unshift(...taken.splice(decided.length));
    try {
      await group.store();
    } catch (thrown) {
      if (!violates(thrown, "events_request")) throw thrown;
      // The group held a retry, and nothing was stored. The lock table has applied the group's events, so it is
      // reloaded.
      this.locks = undefined;
      const fresh = await this.answerRetries(taken);
      if (fresh.length === taken.length) throw thrown;
      this.queue.unshift(...fresh);
      return;
    }
    this.state = group.state;

    for (const { waiting, answer, appended } of decided) if (appended) waiting.settle(answer);
    this.listener.stored(group.events, group.state);
    const others = decided.filter(({ appended }) => !appended);
    const fresh = await this.answerRetries(others.map(({ waiting }) => waiting));
    for (const { waiting, answer } of others) if (fresh.includes(waiting)) waiting.settle(answer);
  }

  private async decide(group: Group, waiting: QueuedRequest): Promise<DecidedRequest> {
    const { call, requestId } = waiting.command;
    const time = Math.max(Date.now(), group.state.time);
    let decision: Decision<Uint8Array>;
    try {
      decision = await waiting.command.decide(group, { call, position: group.state.position + 1, time });
    } catch (thrown) {
      return { waiting, answer: explain(thrown), appended: false };
    }
    const { response, events = [], answeredBy = 0 } = decision;
    const whole: Uint8Array[] = [];
    for (const [index, { body, outcome }] of events.entries()) {
      const answers = index === answeredBy;
      const position = group.state.position + 1;
      const id = answers ? requestId : "";
      const event = { position, time, part: 0, lastPart: 0, user: call.user, requestId: id, incarnation: "", body };
      const receipt = answers ? { digest: digestOf(call), response } : undefined;
      const [first, second] = await group.add(event, outcome, receipt);
      // An event that fits in one part also travels in the answer, so the caller need not wait for its broadcast.
      if (first && !second) whole.push(withIncarnation(first.bytes, this.lease.incarnation));
    }
    return { waiting, answer: { response, events: whole }, appended: events.length > 0 };
  }

  /** Answers the requests whose id is in the log, and returns the others. */
  private async answerRetries(candidates: readonly QueuedRequest[]): Promise<QueuedRequest[]> {
    const receipts = await Promise.all(
      candidates.map(async ({ command: { call, requestId } }) =>
        // On a secured repository, a caller who is not authenticated must not get the named user's receipt.
        requestId === "" || (call.rights.length === 0 && this.state?.metadata.security)
          ? undefined
          : findReceipt(this.sql, this.lease.key, call.user, requestId),
      ),
    );
    return candidates.filter(({ command, settle }, index) => {
      const receipt = receipts[index];
      if (!receipt) return true;
      const same = digestOf(command.call).equals(receipt.digest);
      settle(same ? { response: receipt.response, events: [] } : reused(command.requestId));
      return false;
    });
  }

  private async readState(): Promise<LogState> {
    const { key, position, stopped } = this.lease;
    const metadata = await new MetadataReader(this.sql, key).reach(position);
    return { position, stopped, metadata, time: (await readHeader(this.sql, key, position)).time };
  }
}

function digestOf(call: internal.Call): Buffer {
  return hash("sha256", call.request, "buffer").subarray(0, DIGEST_BYTES);
}

function reused(id: string): OrreryError {
  const message = `The request id ${JSON.stringify(id)} was already used for other content. Give each request its own.`;
  return new OrreryError("REQUEST_REUSED", message);
}
