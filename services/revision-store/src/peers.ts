/** What the store's replicas say to each other. The database holds the facts, so these messages carry nothing. */
import type { Bus, Subscription } from "@orrery/bus";
import type { Sql } from "./database.js";
import { listReplicas } from "./leases.js";

const VACANCY = "store.vacancy";
const NOTHING = new Uint8Array();
const ANSWER_MS = 1000;

/** Has `refresh` called when leases have come free or ended, and when a peer asks for it. */
export function listenToPeers(bus: Bus, id: string, refresh: () => Promise<void>): Subscription[] {
  return [
    bus.subscribe(VACANCY, () => void refresh().catch(() => undefined)),
    bus.serve(refreshSubject(id), () => refresh().then(() => NOTHING)),
  ];
}

export function announceVacancy(bus: Bus): void {
  bus.publish(VACANCY, NOTHING);
}

/** Whether the replica now serves every repository that it holds. One that does not will lose them soon. */
export function askToRefresh(bus: Bus, id: string): Promise<boolean> {
  return bus.request(refreshSubject(id), NOTHING, { timeoutMs: ANSWER_MS }).then(
    () => true,
    () => false,
  );
}

/** The least busy replica that answers, if it holds at least `margin` leases fewer than `self`. */
export async function lighterPeer(sql: Sql, bus: Bus, self: string, margin: number): Promise<string | undefined> {
  const replicas = await listReplicas(sql);
  const own = replicas.find(({ id }) => id === self)?.leases ?? 0;
  for (const { id, leases } of replicas) if (leases <= own - margin && (await askToRefresh(bus, id))) return id;
  return undefined;
}

function refreshSubject(id: string): string {
  return `store.replica.${id}.Refresh`;
}
