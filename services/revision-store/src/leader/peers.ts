/** The messages between the store's replicas. The facts are in the database, so the requests have no content. */
import type { Bus, Subscription } from "@orrery/bus";
import type { Sql } from "../storage/database.js";
import { listReplicas } from "./leases.js";

const VACANCY = "store.vacancy";
const NOTHING = new Uint8Array();
const ANSWER_MS = 1000;

export interface PeerListener {
  /** Is called when leases have become free or have ended, and when a peer asks for it. */
  readonly refresh: () => Promise<void>;
  /** Returns whatever blocks the commits or events of this replica's repositories. */
  readonly problems: () => string[];
}

export function listenToPeers(bus: Bus, id: string, { refresh, problems }: PeerListener): Subscription[] {
  return [
    bus.subscribe(VACANCY, () => void refresh().catch(() => undefined)),
    bus.serve(refreshSubject(id), () => refresh().then(() => NOTHING)),
    bus.serve(problemsSubject(id), () => Promise.resolve(Buffer.from(JSON.stringify(problems())))),
  ];
}

export function announceVacancy(bus: Bus): void {
  bus.publish(VACANCY, NOTHING);
}

/**
 * Asks a replica to take up the leases that it holds, and tells whether it did. One that does not will soon lose them.
 */
export function askToRefresh(bus: Bus, id: string): Promise<boolean> {
  return bus.request(refreshSubject(id), NOTHING, { timeoutMs: ANSWER_MS }).then(
    () => true,
    () => false,
  );
}

export async function askForProblems(bus: Bus, id: string): Promise<string[]> {
  try {
    return JSON.parse(Buffer.from(await bus.request(problemsSubject(id), NOTHING)).toString()) as string[];
  } catch {
    // A replica of an older version does not serve that request, but does answer a refresh.
    return (await askToRefresh(bus, id)) ? [] : [`The leader ${id} does not answer.`];
  }
}

/** Returns the responsive replica with the fewest leases, if it holds at least `margin` fewer than `self`. */
export async function lighterPeer(sql: Sql, bus: Bus, self: string, margin: number): Promise<string | undefined> {
  const replicas = await listReplicas(sql);
  const own = replicas.find(({ id }) => id === self)?.leases ?? 0;
  for (const { id, leases } of replicas) if (leases <= own - margin && (await askToRefresh(bus, id))) return id;
  return undefined;
}

function refreshSubject(id: string): string {
  return `store.replica.${id}.Refresh`;
}

function problemsSubject(id: string): string {
  return `store.replica.${id}.Problems`;
}
