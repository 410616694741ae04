import { connect, connectOperator, type RepositoryEvent, type Session } from "@orrery/client";
import { EventAssembler } from "@orrery/model";
import { pb, repositoryMethods } from "@orrery/protocol";
import * as nats from "nats";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { add, RawClient, set, text, update } from "./raw-client.js";

let orrery: Orrery;
let raw: RawClient;
let session: Session;
let repository: string;
let seeded: number;

beforeAll(async () => {
  orrery = await startOrrery();
});
afterAll(() => orrery.stop());
beforeEach(async () => {
  raw = new RawClient(await orrery.createRepository());
  repository = new URL(raw.url).pathname.slice(1);
  seeded = await raw.seed();
  session = await connect(raw.url);
});
afterEach(async () => {
  raw.client.close();
  await session.close();
});

const range = (from: number, until: number): number[] => Array.from({ length: until - from + 1 }, (_, i) => from + i);
const rename = (name: string): Promise<pb.CommitResponse> => raw.commit([update("a", set("name", text(name)))]);
/** A commit of about 1.5 MB, which is more than a NATS message holds. */
const commitLarge = (): Promise<pb.CommitResponse> =>
  raw.commit([
    update(
      "b",
      add(
        "notes",
        range(1, 1500).map((i) => text(`${i}`.padEnd(1000, "x"))),
      ),
    ),
  ]);

async function collect(events: AsyncIterable<RepositoryEvent>): Promise<RepositoryEvent[]> {
  const all: RepositoryEvent[] = [];
  for await (const event of events) all.push(event);
  return all;
}

const positions = (events: { position: number }[]): number[] => events.map(({ position }) => position);

describe("subscriptions", () => {
  it("EVT-2 go from the log over to live events, in order and each once", async () => {
    const until = seeded + 30;
    const commits = Promise.all(range(1, 30).map((i) => rename(`${i}`)));
    const [all, late] = await Promise.all([1, seeded + 5].map((from) => collect(session.events({ from, until }))));
    await commits;
    expect(positions(all ?? [])).toEqual(range(1, until));
    expect(positions(late ?? [])).toEqual(range(seeded + 5, until));
  });

  it("EVT-2 never split a commit, live or from the log", async () => {
    const options = { from: seeded + 1, until: seeded + 1 };
    const [live] = await Promise.all([collect(session.events(options)), commitLarge()]);
    expect(live).toMatchObject([{ kind: "commit", changed: ["b"] }]);
    await session.close();
    session = await connect(raw.url);
    expect(await collect(session.events(options))).toMatchObject([{ kind: "commit", changed: ["b"] }]);
  });

  it("EVT-2 resume by themselves after the server was away", async () => {
    const seen: number[] = [];
    for await (const { position } of session.events({ from: seeded, until: seeded + 2 })) {
      seen.push(position);
      if (position > seeded) continue;
      raw.client.close();
      await orrery.restart();
      raw = new RawClient(raw.url);
      await rename("x");
      await rename("y");
    }
    expect(seen).toEqual(range(seeded, seeded + 2));
    await expect.poll(() => session.position).toBe(seeded + 2);
  });

  it("EVT-3 get progress notices while idle, and none ahead of its events", async () => {
    let delivered = 0;
    let idleNotices = 0;
    for await (const event of session.events({ from: 1, progress: true })) {
      if (event.kind !== "progress") delivered = event.position;
      else expect(event.position).toBe(delivered);
      if (event.kind === "progress" && delivered === seeded && ++idleNotices === 2) break;
    }
    expect(idleNotices).toBe(2);
  });

  it("EVT-5 that are not read hold nobody up, and miss nothing", async () => {
    const request = pb.SubscribeRequest.fromPartial({ from: seeded + 1, until: seeded + 40 });
    const unread = raw.stream(repositoryMethods.subscribe, request);
    for (const i of range(1, 40)) await rename(`${i}`.padEnd(20_000, "x"));
    const assembler = new EventAssembler();
    const seen: number[] = [];
    for await (const { events } of unread)
      seen.push(...positions(events.flatMap((part) => assembler.push(part) ?? [])));
    expect(seen).toEqual(range(seeded + 1, seeded + 40));
  });

  it.each([
    ["stopRepository", "FAILED_PRECONDITION", /stopped/],
    ["deleteRepository", "NOT_FOUND", /deleted|no repository/],
  ] as const)("end with a clear error at %s", async (action, code, message) => {
    const operator = connectOperator(raw.url, orrery.operatorToken);
    const events = session.events({ from: seeded })[Symbol.asyncIterator]();
    await events.next();
    const ended = collect({ [Symbol.asyncIterator]: () => events }).catch((error: unknown) => error);
    await operator[action](repository);
    operator.close();
    expect(await ended).toMatchObject({ code, message: expect.stringMatching(message) as string });
  });
});

describe("EVT-6 a plain NATS client", () => {
  let connection: nats.NatsConnection;
  let manager: nats.JetStreamManager;
  let stream: string;

  beforeEach(async () => {
    const { host, username, password } = new URL(orrery.natsUrl);
    const credentials = username ? { user: decodeURIComponent(username), pass: decodeURIComponent(password) } : {};
    connection = await nats.connect({ servers: host, ...credentials });
    manager = await connection.jetstreamManager();
    stream = `${orrery.namespace}-${repository}`;
    await streamReaches(seeded);
  });
  afterEach(() => connection.close());

  async function streamReaches(position: number): Promise<void> {
    const last = async (): Promise<number> => {
      const { data } = await manager.streams.getMessage(stream, {
        last_by_subj: `${orrery.namespace}.events.${repository}`,
      });
      return pb.Event.decode(data).position;
    };
    await expect.poll(last).toBe(position);
  }

  /** Reads and acknowledges, as the durable consumer `audit`, up to the end of the event at `until`. */
  async function consume(until: number): Promise<pb.Event[]> {
    await manager.consumers.add(stream, { durable_name: "audit", ack_policy: nats.AckPolicy.Explicit });
    const consumer = await connection.jetstream().consumers.get(stream, "audit");
    const parts: pb.Event[] = [];
    for (let message; (message = await consumer.next());) {
      const part = pb.Event.decode(message.data);
      parts.push(part);
      await message.ackAck();
      if (part.position === until && part.part === part.lastPart) break;
    }
    return parts;
  }

  it("goes on where its durable consumer stopped", async () => {
    expect(positions(await consume(seeded))).toEqual(range(1, seeded));
    const { position } = await rename("x");
    const { incarnation } = await raw.call(repositoryMethods.getHead, {});
    expect(await consume(position)).toMatchObject([{ position, incarnation, user: "ada" }]);
  });

  it("gets a large event as numbered parts that each decode alone", async () => {
    const { position } = await commitLarge();
    const parts = (await consume(position)).filter((part) => part.position === position);
    expect(parts.length).toBeGreaterThan(2);
    expect(parts.map(({ part }) => part)).toEqual(range(0, parts.length - 1));
    const edits = parts
      .flatMap(({ body }) => (body?.$case === "commit" ? body.value.changes : []))
      .flatMap((bytes) => pb.ObjectChange.decode(bytes).deltas.flatMap((delta) => delta.edits));
    expect(edits.flatMap(({ values }) => values)).toHaveLength(1500);
  });

  it.each(["idle", "busy"])("finds a lost stream refilled from the log while the repository is %s", async (state) => {
    await manager.streams.delete(stream);
    const position = state === "busy" ? (await rename("x")).position : seeded;
    await streamReaches(position);
    expect(positions(await consume(position))).toEqual(range(1, position));
  });
});
