/** What the store's replicas say to each other. The database holds the facts, so these requests carry nothing. */
import type { Bus, Subscription } from "@orrery/bus";
import type { Sql } from "../storage/database.js";
import { listReplicas } from "./leases.js";

const VACANCY = "store.vacancy";
const NOTHING = new Uint8Array();
const ANSWER_MS = 1000;

export interface PeerListener {
  /** Called when leases have come free or ended, and when a peer asks for it. */
  readonly refresh: () => Promise<void>;
  /** What keeps the commits or events of the replica's repositories from flowing. */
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

/** Whether the replica now serves every repository that it holds. One that does not will lose them soon. */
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
    // A replica of an older version serves only the other request.
    return (await askToRefresh(bus, id)) ? [] : [`The leader ${id} does not answer.`];
  }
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

function problemsSubject(id: string): string {
  return `store.replica.${id}.Problems`;
}
