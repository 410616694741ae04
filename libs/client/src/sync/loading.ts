/** Finds objects, and loads what is missing of their subtrees. */
import { FOLDER_CLASS, RESOURCE_CLASS } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { handleOf, type Handle } from "../objects/handle.js";
import { instanceOf } from "../objects/instance.js";
import type { ModelObject } from "../objects/model-object.js";
import { childrenOf } from "../objects/subtrees.js";
import type { CallOptions } from "../transport/call-options.js";
import type { SyncedView } from "./synced-view.js";

/** The options of calls that load objects. */
export interface LoadOptions extends CallOptions {
  /**
   * How many levels of contents to load. 0 loads no contents, and `Infinity` loads all of them. By default,
   * `getResource` loads all levels and `getObject` loads none.
   */
  readonly depth?: number;
}

/** The options of calls that look up an object or a node. */
export interface LookupOptions extends LoadOptions {
  /**
   * If false, the call does not contact the server, and returns null for anything that the view has not loaded. The
   * default is true.
   */
  readonly load?: boolean;
}

export async function getObject(
  view: SyncedView,
  given: string | object | null,
  options: LookupOptions,
): Promise<ModelObject | null> {
  view.requireOpen();
  const instance = typeof given === "object" && given !== null ? handleOf(given) : undefined;
  if (given === null || (instance && !instance.attached)) return null;
  if (instance?.view === view) return given as ModelObject;
  if (instance && instance.view?.incarnation !== view.incarnation) {
    throw new OrreryError("INVALID_ARGUMENT", `${instance.toString()} belongs to another repository.`);
  }
  const handle = view.objects.resolve(instance?.id ?? (given as string));
  if (options.load !== false) await complete(view, [handle], options.depth ?? 0, options.signal);
  if (isHeld(handle)) return instanceOf(handle);
  if (options.load === false) return null;
  const message = `There is no object ${handle.id} at position ${view.timeline.position}.`;
  throw new OrreryError("NOT_FOUND", message, { problems: [{ message, object: handle.id }] });
}

/** Fetches, in one round trip, whatever is missing of the objects and `depth` levels of their contents. */
export async function complete(
  view: SyncedView,
  handles: readonly Handle[],
  depth: number,
  signal?: AbortSignal,
): Promise<void> {
  // Loading a whole subtree is one range scan, but the store does not know what this transaction has moved into it.
  const edited = view.objects.touched.size > 0 && depth === Infinity;
  const roots = edited ? handles.flatMap((x) => missingBelow(x, depth)) : handles.filter((x) => !isLoaded(x, depth));
  const ids = roots.map(({ id }) => id);
  if (ids.length > 0) await view.timeline.load(() => ({ ids, depth: wireDepth(depth) }), signal);
}

/** Works like `complete` for an object or node that a program has asked for, and tells the participants. */
export async function loadOnRequest(
  view: SyncedView,
  root: Handle,
  depth: number,
  signal?: AbortSignal,
): Promise<void> {
  await complete(view, [root], depth, signal);
  if (root.hidden || root.read().class !== RESOURCE_CLASS || depth !== Infinity) return;
  for (const participant of view.participants) await participant.loaded?.(root, signal);
}

export function isHeld(handle: Handle | undefined): boolean {
  return handle !== undefined && handle.loaded && handle.attached;
}

export function isLoaded(handle: Handle, depth: number): boolean {
  return missingBelow(handle, depth).length === 0;
}

export function wireDepth(depth: number): number {
  return depth === Infinity ? -1 : depth;
}

/** Returns the proxies among an object and `depth` levels of its contents. */
function missingBelow(root: Handle, depth: number): Handle[] {
  const missing: Handle[] = [];
  const seen = new Set<Handle>();
  for (let level = [root]; level.length > 0; depth--) {
    level = level.flatMap((handle) => {
      if (!handle.current) missing.push(handle);
      if (depth <= 0 || handle.whole || handle.class === FOLDER_CLASS || seen.has(handle)) return [];
      seen.add(handle);
      return childrenOf(handle);
    });
  }
  return missing;
}
