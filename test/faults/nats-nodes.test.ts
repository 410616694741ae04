import { pb } from "@orrery/protocol";
import { connect as connectNats } from "nats";
import { expect, onTestFinished, test } from "vitest";
import { parseUrls } from "../../libs/bus/src/urls.js";
import { startCluster } from "../harness/index.js";
import { commit, openSession } from "./commits.js";

const PATIENCE = { timeout: 90_000, interval: 200 };

test("EVT-6 OPS-5 the same stream goes on after most of its nodes were killed, and status tells of the gap", async () => {
  const cluster = await startCluster({ ownServers: { natsNodes: 3 } });
  onTestFinished(() => cluster.stop());
  const session = await openSession(cluster.url);
  const nats = await connectNats({ ...parseUrls(cluster.natsUrl), maxReconnectAttempts: -1, reconnectTimeWait: 100 });
  onTestFinished(() => nats.close());
  const { streams } = await nats.jetstreamManager({ checkAPI: false });
  const before = await commit(session);
  await expect.poll(async () => (await streams.info("orrery-main")).state.last_seq, PATIENCE).toBe(before);
  const { created, cluster: group } = await streams.info("orrery-main");

  // The stream's leader takes an event that its followers can apply only after they have restarted.
  const followers = cluster.servers.nats.filter(({ name }) => name !== group?.leader);
  await Promise.all(followers.map((node) => node.kill()));
  await commit(session);
  const complaint = { status: 1, stdout: expect.stringContaining('The events of "main" are not reaching NATS') };
  await expect.poll(() => cluster.cli(["status"]), PATIENCE).toMatchObject(complaint);
  await Promise.all(followers.map((node) => node.start()));

  const after = await commit(session);
  // No consumer reads it: on nodes that have just started, one can take half a minute to deliver.
  const positionAt = async (seq: number): Promise<number> =>
    pb.Event.decode((await streams.getMessage("orrery-main", { seq })).data).position;
  const positions = [1, before, before + 1, after];
  await expect.poll(() => Promise.all(positions.map(positionAt)), PATIENCE).toEqual(positions);
  expect((await streams.info("orrery-main")).created).toBe(created);
  await expect.poll(async () => (await cluster.cli(["status"])).status, PATIENCE).toBe(0);
});
