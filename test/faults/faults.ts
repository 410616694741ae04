import { setTimeout } from "node:timers/promises";
import { connectBus } from "@orrery/bus";
import { BUS_SERVICES } from "../../libs/cli/src/hosting/services.js";
import type { Cluster, Victim } from "../harness/index.js";
import type { Proxy } from "./proxy.js";
import type { ReplicatedPostgres } from "./replicated-postgres.js";

/** A fault comes and goes. It tells what it hit. */
export type Fault = () => Promise<string>;

/** Longer than the leases of the leaders, and than that of the clients' sessions. */
const PAUSE_MS = 4500;
const OUTAGE_MS = 500;

/** The same seed gives the same choices. What they meet still depends on timing. */
export class Dice {
  constructor(private state: number) {}

  below(bound: number): number {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * bound);
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  shuffle<T>(items: readonly T[]): T[] {
    const left = [...items];
    return items.flatMap(() => left.splice(this.below(left.length), 1));
  }
}

export interface Stage {
  readonly cluster: Cluster;
  readonly proxies: ReadonlyMap<string, Proxy>;
  /** Undefined: the cluster has a single PostgreSQL server. */
  readonly database: ReplicatedPostgres | undefined;
}

/** Every kind of fault, once. `long` lets connections stall until the replicas behind them give up. */
export function faultsOf({ cluster, proxies, database }: Stage, dice: Dice, long: boolean): Fault[] {
  const busy = new Set<Victim>();
  async function alone(victims: Victim[], harm: () => Promise<string>): Promise<string> {
    if (victims.some((victim) => busy.has(victim))) return `spared ${victims.map(({ name }) => name).join(" and ")}`;
    for (const victim of victims) busy.add(victim);
    const report = await harm();
    for (const victim of victims) busy.delete(victim);
    return report;
  }
  const on = (kind: string, victims: () => Victim[], verb: string, harm: (victim: Victim) => Promise<void>): Fault => {
    return async () => {
      const drawn = dice.pick(victims());
      const victim = (kind === "revision-store" && (await cluster.leaderOf().catch(() => undefined))) || drawn;
      return alone([victim], () => harm(victim).then(() => `${verb} ${victim.name}`));
    };
  };
  // Which node is the primary changes from one fault to the next.
  const kinds: [string, () => Victim[]][] = [
    ...BUS_SERVICES.map((name): [string, () => Victim[]] => [name, () => cluster.replicas(name)]),
    ["postgres", () => (database ? [database.primary] : cluster.servers.postgres)],
    ["nats", () => cluster.servers.nats],
  ];
  const onDatabase = (pair: ReplicatedPostgres): Fault[] => {
    const onBoth = (harm: (pair: ReplicatedPostgres) => Promise<string>): Fault => {
      return () => alone([pair.primary, pair.standby], () => harm(pair));
    };
    return [
      on("standby", () => [pair.standby], "lost the standby", loseForAWhile),
      onBoth((both) => promoteLaggingStandby(both, dice)),
      onBoth(switchOver),
    ];
  };
  const onProxy = (verb: string, harm: (proxy: Proxy) => Promise<void>): Fault => {
    return async () => {
      const hit = dice.shuffle([...proxies]).slice(0, 1 + dice.below(proxies.size));
      await Promise.all(hit.map(([, proxy]) => harm(proxy)));
      return `${verb} ${hit.map(([name]) => name).join(", ")}`;
    };
  };

  return [
    ...kinds.flatMap(([kind, victims]) => [
      on(kind, victims, "killed", (victim) => restart(victim, victim.kill())),
      on(kind, victims, "paused", pause),
    ]),
    () => {
      const [kind, victims] = dice.pick(kinds);
      return on(kind, victims, "stopped", (victim) => restart(victim, victim.stop()))();
    },
    onProxy("cut off", async (proxy) => {
      // The delay leaves answers on their way when the cut comes.
      await delay(proxy, 50, 300);
      proxy.cut();
    }),
    onProxy("delayed", (proxy) => delay(proxy, dice.pick([20, 200, 2000]), 2000)),
    async () => {
      const [name, proxy] = dice.pick([...proxies].filter(([party]) => /^revision-store|\/nats$|^clients/.test(party)));
      const ms = long ? 4 * PAUSE_MS : PAUSE_MS;
      await delay(proxy, ms, ms);
      return `stalled ${name}`;
    },
    () => deleteStream(cluster),
    ...(database ? onDatabase(database) : []),
  ];
}

async function loseForAWhile(victim: Victim): Promise<void> {
  await victim.kill();
  await restart(victim, setTimeout(PAUSE_MS));
}

/** Commits wait for a standby that is gone, become visible without it, and are then lost with the primary. */
async function promoteLaggingStandby(pair: ReplicatedPostgres, dice: Dice): Promise<string> {
  const how = dice.pick(["terminate", "cancel", "restart"] as const);
  await pair.standby.kill();
  await setTimeout(OUTAGE_MS);
  if (how === "restart") await restart(pair.primary, pair.primary.kill());
  else await pair.endWaits(how);
  await setTimeout(PAUSE_MS);
  await pair.failOver();
  return `promoted ${pair.primary.name}, which lacked the commits that a ${how} had made visible`;
}

/** The old primary is back as a standby before the address has moved. */
async function switchOver(pair: ReplicatedPostgres): Promise<string> {
  await pair.switchOver();
  await setTimeout(2 * OUTAGE_MS);
  pair.addressed = pair.primary;
  return `demoted ${pair.standby.name}`;
}

async function pause(victim: Victim): Promise<void> {
  victim.pause();
  await setTimeout(PAUSE_MS);
  victim.resume();
}

/** As an orchestrator would: a service cannot start while a second fault keeps a server away. */
async function restart(victim: Victim, ended: Promise<void>): Promise<void> {
  await ended;
  for (let attempt = 1; ; attempt++) {
    await setTimeout(OUTAGE_MS);
    try {
      return await victim.start();
    } catch (error) {
      if (attempt === 20) throw error;
    }
  }
}

async function delay(proxy: Proxy, delayMs: number, forMs: number): Promise<void> {
  proxy.delayMs = delayMs;
  await setTimeout(forMs);
  proxy.delayMs = 0;
}

async function deleteStream({ natsUrl, namespace }: Cluster): Promise<string> {
  const bus = await connectBus({ url: natsUrl, namespace, name: "faults" });
  try {
    await bus.deleteEventStream("main");
    return "deleted the stream";
  } catch {
    return "tried to delete the stream, while JetStream had no leader";
  } finally {
    await bus.close();
  }
}
