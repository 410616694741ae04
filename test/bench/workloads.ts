import { resolve } from "node:path";
import { browse, browseCold } from "./browse.js";
import { commitBytes, objectBytes } from "./bytes.js";
import { commit, team } from "./commits.js";
import { distance } from "./distance.js";
import { fanout } from "./fanout.js";
import { branch, history } from "./history.js";
import { bulk, loadCold, loadWarm, size } from "./large-model.js";
import { failover, freeze, idle, start } from "./lifecycle.js";
import { list } from "./list.js";
import { lock, lockBystander, lockOrdinary, lockRestart, lockTree } from "./locks.js";
import { neighbour } from "./neighbour.js";
import { readableEvents } from "./readable-events.js";
import { resources } from "./resources.js";
import { blame, compare } from "./review.js";
import { search } from "./search.js";
import { secure } from "./secure.js";
import { workingCopy, workingCopyAgainstEmf } from "./working-copy.js";
import type { Workload } from "./workload.js";

const WORKLOADS: Record<string, Workload> = {
  commit,
  team,
  bulk,
  "load-cold": loadCold,
  "load-warm": loadWarm,
  browse,
  "browse-cold": browseCold,
  fanout,
  "object-bytes": objectBytes,
  "commit-bytes": commitBytes,
  list,
  size,
  history,
  branch,
  resources,
  blame,
  compare,
  secure,
  "working-copy": workingCopy,
  lock,
  "lock-ordinary": lockOrdinary,
  neighbour,
  distance,
  failover,
  freeze,
  start,
  idle,
  search,
};

/** These have no target. They run when they are named, and in a quick run. */
const FURTHER: Record<string, Workload> = {
  "lock-tree": lockTree,
  "lock-bystander": lockBystander,
  "lock-restart": lockRestart,
  "readable-events": readableEvents,
};

/** These need files and programs from outside the project. They run only when they are named. */
const { ORRERY_TEST_MODELS: models, ORRERY_TEST_EMF_CHECK: emfCheck } = process.env;
const EXTERNAL: Record<string, Workload> =
  models && emfCheck
    ? { "working-copy-emf": workingCopyAgainstEmf(resolve(models, "truth-table-large"), resolve(emfCheck)) }
    : {};

export const ALL: ReadonlyMap<string, Workload> = new Map(Object.entries({ ...WORKLOADS, ...FURTHER, ...EXTERNAL }));

/** Returns the names of the workloads that run when none is named. */
export function defaultNames(quick: boolean): string[] {
  return Object.keys(quick ? { ...WORKLOADS, ...FURTHER } : WORKLOADS);
}
