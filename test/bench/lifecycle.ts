/** How the servers start, rest and fail. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import postgres from "postgres";
import { connect, connectOperator, type ModelObject } from "orrery";
import { startEmbeddedNats } from "../../libs/cli/src/embedded/nats.js";
import { commitIncrements } from "./history.js";
import { loadItems, storedCounts, storeModel } from "./model.js";
import { megabytesOf, OPERATOR_TOKEN, runUntilReady, type Running } from "./processes.js";
import { secondsSince, type Workload } from "./workload.js";

const SIZE = 1000;
const REST_MS = 2000;

const up = (folder: string): Promise<Running> => runUntilReady(["up", "--data", folder, "--port", "0"]);
const mainOf = ({ address }: Running) => ({ createRepository: () => Promise.resolve(address) });

/** From `orrery up` on data with many commits, to `ready`. */
export const start: Workload = {
  unit: "s",
  async prepare(product, { commits }) {
    const folder = join(product.folder, "start");
    const first = await up(folder);
    await commitIncrements(await storeModel(mainOf(first), 1, SIZE), commits);
    const expected = await storedCounts(first.address).finally(() => first.stop());
    return {
      async round() {
        const began = performance.now();
        const running = await up(folder);
        const seconds = secondsSince(began);
        assert.deepEqual(await storedCounts(running.address).finally(() => running.stop()), expected);
        return seconds;
      },
    };
  },
};

/** `orrery up` is one Node.js process. */
export const idle: Workload = {
  unit: "MB",
  prepare: (product) =>
    Promise.resolve({
      async round() {
        const running = await up(join(product.folder, "idle"));
        await sleep(REST_MS);
        const megabytes = megabytesOf(running.pid, "VmRSS");
        await (await connect(running.address)).close().finally(() => running.stop());
        return megabytes;
      },
    }),
};

/** How long commits stall while a standby revision-store replaces a killed leader. */
export const failover = replacingLeader("failover", "SIGKILL");

/** The same for a leader that freezes with its connections open, so that its lease has to run out. */
export const freeze = replacingLeader("freeze", "SIGSTOP");

function replacingLeader(database: string, fault: "SIGKILL" | "SIGSTOP"): Workload {
  return {
    unit: "s",
    async prepare(product) {
      const admin = postgres(product.postgresUrl);
      await admin`create database ${admin(database)}`.finally(() => admin.end());
      const nats = await startEmbeddedNats(product.folder);
      const variables = {
        ORRERY_POSTGRES_URL: Object.assign(new URL(product.postgresUrl), { pathname: `/${database}` }).href,
        ORRERY_NATS_URL: nats.url,
        ORRERY_PORT: "0",
        ORRERY_LOG_LEVEL: "error",
      };
      const serve = (service: string): Promise<Running> => runUntilReady(["serve", service], variables);
      let leader = await serve("revision-store");
      const door = await serve("session");
      const url = `orrery://${door.address.split(" ")[1]}/main`;
      const operator = connectOperator(url, OPERATOR_TOKEN);
      await operator.createRepository("main").finally(() => operator.close());
      const session = await connect(await storeModel(mainOf({ ...door, address: url }), 1, 1));
      const transaction = await session.openTransaction();
      const [item] = (await loadItems(transaction)) as [ModelObject];
      const details = { "polite-s": 0, "slowest-s": 0 };
      /** The slowest commit, from the signal until the leader has ended or frozen and one more is stored. */
      async function replaceLeader(signal: NodeJS.Signals): Promise<number> {
        const [old, standby] = [leader, await serve("revision-store")];
        leader = standby;
        const stopping = { ended: false };
        const exited = old.stop(signal).then(() => (stopping.ended = true));
        let slowest = 0;
        for (let last = false; !last;) {
          last = stopping.ended || (signal === "SIGSTOP" && slowest > 0);
          const began = performance.now();
          item.count++;
          await transaction.commit();
          slowest = Math.max(slowest, secondsSince(began));
        }
        await Promise.all([old.stop("SIGKILL"), exited]);
        assert.deepEqual(await storedCounts(url), [item.count]);
        return slowest;
      }
      return {
        details,
        async round() {
          details["polite-s"] = Number(Math.max(details["polite-s"], await replaceLeader("SIGTERM")).toFixed(2));
          const seconds = await replaceLeader(fault);
          details["slowest-s"] = Number(Math.max(details["slowest-s"], seconds).toFixed(2));
          return seconds;
        },
        async finish() {
          await session.close();
          await Promise.all([door.stop(), leader.stop()]);
          await nats.stop();
        },
      };
    },
  };
}
