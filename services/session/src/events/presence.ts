/**
 * Lists the connected users. Each replica knows only its own streams, so the replica that is asked queries the others.
 */
import { randomUUID } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import type { Bus } from "@orrery/bus";
import { pb } from "@orrery/protocol";
import type { Scope } from "../auth/scope.js";

/** The subject of these queries. A query holds the name of a repository, a space, and the subject for the answers. */
const QUESTIONS = "presence.questions";
/** How long to collect answers. The wait is fixed, because no replica knows how many others there are. */
const PATIENCE_MS = 200;
const USERS_PER_ANSWER = 500;

export class Presence {
  private readonly streams = new Set<{ repository: string; user: string; since: number }>();
  private readonly ownAnswers = `presence.answers.${randomUUID()}`;
  private questions = 0;

  constructor(private readonly bus: Bus) {
    bus.subscribe(QUESTIONS, (payload) => this.answer(payload));
  }

  /** Counts a stream that has been admitted, until the signal fires. */
  enter({ repository, user }: Scope, signal: AbortSignal): void {
    if (signal.aborted) return;
    const stream = { repository, user, since: Date.now() };
    this.streams.add(stream);
    signal.addEventListener("abort", () => this.streams.delete(stream));
  }

  async list(repository: string): Promise<pb.ConnectedUser[]> {
    const subject = `${this.ownAnswers}.${++this.questions}`;
    const users: pb.ConnectedUser[] = [];
    const answers = this.bus.subscribe(subject, (x) => users.push(...pb.ListConnectedUsersResponse.decode(x).users));
    try {
      this.bus.publish(QUESTIONS, Buffer.from(`${repository} ${subject}`));
      await setTimeout(PATIENCE_MS);
    } finally {
      answers.stop();
    }
    return byUser([...users, ...this.own(repository)]);
  }

  private answer(question: Uint8Array): void {
    const [repository = "", subject = ""] = Buffer.from(question).toString().split(" ");
    if (subject.startsWith(this.ownAnswers)) return;
    const all = this.own(repository);
    try {
      while (all.length > 0) {
        const users = all.splice(0, USERS_PER_ANSWER);
        this.bus.publish(subject, pb.ListConnectedUsersResponse.encode({ users }).finish());
      }
    } catch {
      // The bus is disconnected, so the asking replica will not count this one's users.
    }
  }

  private own(wanted: string): pb.ConnectedUser[] {
    const streams = [...this.streams].filter(({ repository }) => repository === wanted);
    return byUser(streams.map(({ user, since }) => ({ user, since, sessions: 1 })));
  }
}

function byUser(entries: readonly pb.ConnectedUser[]): pb.ConnectedUser[] {
  const users = new Map<string, pb.ConnectedUser>();
  for (const { user, sessions, since } of entries) {
    const known = users.get(user) ?? { sessions: 0, since };
    users.set(user, { user, sessions: known.sessions + sessions, since: Math.min(known.since, since) });
  }
  return [...users.values()].sort((a, b) => (a.user < b.user ? -1 : 1));
}
