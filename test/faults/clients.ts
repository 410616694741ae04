import { setTimeout } from "node:timers/promises";
import { connect, OrreryError, type ModelObject, type Session, type Transaction } from "@orrery/client";
import { hasCode, type ErrorCode } from "@orrery/protocol";
import { idOf, ITEMS } from "../behaviour/items.js";
import { digestOf } from "./evidence.js";
import type { History, Read } from "./history.js";

const WRITERS = ["writer-0", "writer-1", "writer-2"];
const LOCKED = "locked";
/** Keeps a long round's history in memory, and leaves the servers some of the machine. */
const REST_MS = 25;
const LARGE_EVERY = 1000;
const EXPECTED: ErrorCode[] = ["UNAVAILABLE", "OUTCOME_UNKNOWN", "LOCKED", "LOCK_LOST", "CONFLICT"];

/** Clients that commit, lock, read and subscribe until they are stopped, and write down what they see. */
export class Clients {
  readonly seen: Pick<History, "commits" | "subscribers" | "reads" | "holds"> = {
    commits: [],
    subscribers: {},
    reads: [],
    holds: [],
  };
  /** Errors that no fault excuses. */
  readonly surprises: string[] = [];
  /** How many steps each client has completed. */
  readonly progress = new Map<string, number>();
  private readonly sessions: Session[] = [];
  private readonly working: Promise<void>[] = [];
  private stopping = false;
  private moment = 0;

  private constructor(private readonly url: string) {}

  static async start(url: string): Promise<Clients> {
    const clients = new Clients(url);
    await clients.populate();
    await Promise.all([
      ...WRITERS.map((name) => clients.write(name)),
      ...["locker-0", "locker-1"].map((name) => clients.lock(name)),
      clients.intrude("intruder"),
      clients.read("reader"),
      clients.watch("watcher"),
      ...["subscriber-0", "subscriber-1"].map((name) => clients.subscribe(name)),
    ]);
    return clients;
  }

  /** The subscribers go on until `close`. */
  async stop(): Promise<void> {
    this.stopping = true;
    await Promise.all(this.working);
  }

  async close(): Promise<void> {
    this.stopping = true;
    await Promise.all(this.sessions.splice(0).map((session) => session.close()));
  }

  private async populate(): Promise<void> {
    const session = await this.connect("founder");
    await session.readableEvents.setEnabled(true);
    await session.registerPackages([ITEMS]);
    const tx = await session.openTransaction();
    for (const name of [...WRITERS, LOCKED]) (await tx.createResource(`/${name}`)).contents.push(tx.create("Item"));
    await this.commit(tx, "founder");
  }

  /** An insert would be stored again if the store did not know a repeat. */
  private async write(name: string): Promise<void> {
    const [tx, item] = await this.edit(name, name);
    this.repeat(name, async (step) => {
      item.count = step;
      mark(item, step);
      // Enough for an event of several parts, a request of several messages, and a COPY.
      item.note = step % LARGE_EVERY === 20 ? "x".repeat(1_200_000) : "";
      await this.commit(tx, `${name} ${step}`);
    });
  }

  /** Its edits merge with anybody's, so only the lock keeps others out. */
  private async lock(name: string): Promise<void> {
    const [tx, item] = await this.edit(name, LOCKED);
    this.repeat(name, async (step) => {
      await tx.locks.unlock();
      await tx.locks.lock(item, { timeoutMs: 2000 });
      const granted = tx.position;
      await setTimeout(REST_MS);
      mark(item, step);
      this.seen.holds.push({ object: idOf(item), granted, committed: await this.commit(tx, `${name} ${step}`) });
      await setTimeout(3 * REST_MS);
    });
  }

  /** Changes the lockers' object without a lock. */
  private async intrude(name: string): Promise<void> {
    const [tx, item] = await this.edit(name, LOCKED);
    this.repeat(name, async (step) => {
      item.count = step;
      await this.commit(tx, `${name} ${step}`);
    });
  }

  private async read(client: string): Promise<void> {
    const session = await this.connect(client);
    this.repeat(client, async (step) => {
      const opened = ++this.moment;
      await using view = await session.openView();
      this.seen.reads.push({ client, opened, position: view.position });
      const [item] = (await view.getResource(`/${WRITERS[step % WRITERS.length]}`)).contents;
      this.seen.reads.push({ client, opened, position: view.position, value: valueOf(item) });
    });
  }

  /** One view, which events keep current. */
  private async watch(client: string): Promise<void> {
    const opened = ++this.moment;
    const view = await (await this.connect(client)).openView();
    const [item] = (await view.getResource(`/${WRITERS[0]}`)).contents;
    this.repeat(client, async () => {
      this.seen.reads.push({ client, opened, position: view.position, value: valueOf(item) });
    });
  }

  private async subscribe(name: string): Promise<void> {
    const events = (await this.connect(name)).state.client.subscribe({ from: 1 });
    const seen: History["subscribers"][string] = [];
    this.seen.subscribers[name] = seen;
    const follow = async (): Promise<void> => {
      for await (const event of events) {
        if (typeof event === "number") continue;
        this.progress.set(name, seen.push({ position: event.position, digest: digestOf(event) }));
      }
    };
    follow().catch((error: unknown) => this.stopping || this.surprises.push(`${name}: ${String(error)}`));
  }

  private repeat(name: string, work: (step: number) => Promise<void>): void {
    this.progress.set(name, 0);
    const loop = async (): Promise<void> => {
      for (let step = 1; !this.stopping; step++) {
        try {
          await work(step);
          this.progress.set(name, step);
        } catch (thrown) {
          const { code, stack } = OrreryError.from(thrown);
          if (!EXPECTED.includes(code) && !this.stopping) this.surprises.push(`${name}: ${code} ${stack}`);
        }
        await setTimeout(REST_MS);
      }
    };
    this.working.push(loop());
  }

  /** Goes on until the outcome is known, and leaves the transaction clean. */
  private async commit(tx: Transaction, comment: string): Promise<number> {
    const sent = ++this.moment;
    for (;;) {
      try {
        const { position } = await tx.commit({ comment });
        this.seen.commits.push({ comment, position, sent, answered: ++this.moment });
        return position;
      } catch (error) {
        if (hasCode(error, "OUTCOME_UNKNOWN")) continue;
        tx.rollback();
        throw error;
      }
    }
  }

  private async edit(user: string, resource: string): Promise<[Transaction, ModelObject]> {
    const tx = await (await this.connect(user)).openTransaction();
    return [tx, (await tx.getResource(`/${resource}`)).contents[0]];
  }

  private async connect(user: string): Promise<Session> {
    // Short, so that the SDK's giving up and trying again is tested too.
    const session = await connect(this.url, { user, reconnectTimeoutMs: 2000 });
    this.sessions.push(session);
    return session;
  }
}

function valueOf(item: ModelObject): Read["value"] {
  return { object: idOf(item), count: item.count };
}

function mark(item: ModelObject, step: number): void {
  if (item.marks.length > 20) item.marks.splice(0, 10);
  item.marks.push(step);
}
