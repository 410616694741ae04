import { connectOperator } from "@orrery/client";
import { pb, type OrreryError } from "@orrery/protocol";
import { afterEach, beforeEach, expect, it } from "vitest";
import { RepositoryClient } from "../../libs/client/src/transport/repository-client.js";
import { startOrrery, type Orrery } from "../harness/index.js";
import { RawClient, set, text, update } from "./raw-client.js";

let orrery: Orrery;
let running: boolean;
let client: RepositoryClient;
let seen: number[];
let closed: OrreryError | undefined;

const open = (reconnectTimeoutMs?: number): Promise<RepositoryClient> =>
  RepositoryClient.open(
    orrery.url,
    { reconnectTimeoutMs },
    { event: ({ position }) => seen.push(position), closed: (error) => (closed = error) },
  );
const rename = (name: string): pb.CommitRequest =>
  pb.CommitRequest.fromPartial({ changes: ["a", "b"].map((id) => update(id, set("name", text(name)))) });

beforeEach(async () => {
  orrery = await startOrrery();
  const raw = new RawClient(orrery.url);
  await raw.seed();
  raw.client.close();
  [running, seen, closed] = [true, [], undefined];
  client = await open();
});
afterEach(async () => {
  client.close();
  if (running) await orrery.stop();
});

it("TX-19 stores each commit once across a restart, and answers after its event", async () => {
  const restarted = orrery.restart();
  for (const name of ["small", "large".repeat(80_000), "last"]) {
    expect((await client.commit(rename(name))).position).toBe(seen.at(-1));
  }
  await restarted;
  expect(await client.head()).toBe(client.openedAt + 3);
  expect(seen).toEqual([1, 2, 3].map((count) => client.openedAt + count));
});

it("TX-19 says that the outcome is unknown when the server stays away or the caller gives up", async () => {
  const impatient = await open(100);
  running = false;
  await orrery.stop();
  await expect(impatient.commit(rename("x"))).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN" });
  await expect(client.commit(rename("x"), AbortSignal.timeout(50))).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN" });
  await expect(open()).rejects.toThrow(/No Orrery server answers at .*orrery up/);
  impatient.close();
});

it("closes for good when its repository is created anew", async () => {
  const operator = connectOperator(orrery.url, orrery.operatorToken);
  expect((await operator.status()).sessions).toBe(1);
  await operator.deleteRepository("main");
  await operator.createRepository("main");
  operator.close();
  await expect.poll(() => closed).toBeDefined();
  await expect(client.head()).rejects.toBe(closed);
});
