/**
 * Saves the round trips of a program that asks for many paths in one folder, as when it creates many nodes there. After
 * enough of them at one point, the view reads the folder's names once, and then knows by itself which are free.
 */
import { containerOf } from "@orrery/model";
import type { Handle } from "../objects/handle.js";
import { nameOf } from "../objects/node-paths.js";
import type { SyncedView } from "./synced-view.js";

interface Knowledge {
  /** The point at which the lookups were made and the names were read. */
  readonly point: string;
  lookups: number;
  readonly names?: ReadonlySet<string>;
  /** The number of nodes that the folder had when it was last read. */
  readonly size: number;
}

const MIN_LOOKUPS = 32;
/** Reading this many nodes costs no more than one lookup, so a large folder is not read again and again. */
const NODES_PER_LOOKUP = 16;

const known = new WeakMap<Handle, Knowledge>();

/** Returns true if a stored folder certainly has no stored node of this name, and false if the server must be asked. */
export async function lacksName(
  view: SyncedView,
  folder: Handle,
  name: string,
  signal?: AbortSignal,
): Promise<boolean> {
  let knowledge = known.get(folder);
  if (knowledge?.point !== pointOf(view)) {
    knowledge = { point: pointOf(view), lookups: 0, size: knowledge?.size ?? 0 };
    known.set(folder, knowledge);
  }
  if (knowledge.names) return view.timeline.isCaughtUp && !knowledge.names.has(name);
  knowledge.lookups++;
  // Of lookups that run side by side, only one reads the folder.
  if (knowledge.lookups !== MIN_LOOKUPS + Math.floor(knowledge.size / NODES_PER_LOOKUP)) return false;

  let { point } = knowledge;
  const loaded = await view.timeline.load(() => {
    point = pointOf(view);
    return { ids: [folder.id], folderDepth: 1 };
  }, signal);
  const nodes = [...loaded, ...view.objects.nodesIn(folder)];
  const names = new Set(nodes.flatMap(({ base }) => (base && containerOf(base) === folder ? nameOf(base) : [])));
  known.set(folder, { point, lookups: 0, names, size: names.size });
  return false;
}

function pointOf({ timeline: { point } }: SyncedView): string {
  return `${point.branch}@${point.position}`;
}
