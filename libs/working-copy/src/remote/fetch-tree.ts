/** Reads the files of a folder at a point from the repository. */
import type { Session } from "@orrery/client";
import { storedObject } from "@orrery/client/low-level";
import { StoredModel } from "@orrery/files/low-level";
import { CONTENTS, FOLDER_CLASS, linksOf, peekId, sameState, type Metamodel, type Revision } from "@orrery/model";
import { hasCode, historyMethods, OrreryError, pb, securityMethods } from "@orrery/protocol";
import type { Overlay } from "../tree/layer.js";
import { contentOf } from "../tree/render.js";
import type { Scope } from "../tree/scope.js";
import type { TreeStore } from "../tree/tree-store.js";
import { Tree } from "../tree/tree.js";

export interface KnownTree {
  readonly tree: Tree;
  readonly point: pb.Point;
}

export interface FetchOptions {
  readonly session: Session;
  readonly scope: Scope;
  /** The one to read the objects with. It must have the packages of the point. */
  readonly metamodel: Metamodel;
  readonly signal: AbortSignal | undefined;
}

/**
 * With the tree of another point under the same versions of the packages, only what differs is fetched. The result is
 * undefined if there is nothing at the scope's path.
 */
export async function fetchTree(options: FetchOptions, point: pb.Point, known?: KnownTree): Promise<Tree | undefined> {
  const { session, scope, metamodel, signal } = options;
  const model = new StoredModel(session, point, metamodel, signal);
  const from = known?.tree ?? Tree.EMPTY;
  const [changed] = await Promise.all([
    known ? changedIds(options, known, point) : [],
    model.load({ paths: [scope.path], folderDepth: -1 }),
  ]);
  const top = model.nodes.get(scope.path);
  if (!top) return undefined;
  if (top.class !== FOLDER_CLASS) {
    throw new OrreryError("INVALID_ARGUMENT", `${scope.path} is a file. Give the folder that it is in.`);
  }
  const asked = [...from.nodes.all().keys(), ...changed];
  await Promise.all([
    requireReadable(options, point, top.id),
    loadIds(
      model,
      asked.filter((id) => !model.objects.has(id)),
      0,
    ),
  ]);
  // The links of a model that has been moved here from elsewhere were never followed.
  const hasMovedIn = (id: string): boolean =>
    scope.relative(from.pathOf(id)) === undefined && model.objects.has(id) && isInScope(model, scope, id);
  if ([...from.models.keys()].some(hasMovedIn)) return fetchTree(options, point);
  const hidden = await complete(model, scope, from);
  if (hidden && known) return fetchTree(options, point);
  if (hidden) refuseHidden(hidden);
  return from.with(overlayFrom(model, from, asked));
}

/** A working copy that lacked some objects could commit their deletion, so it has a folder whole or not at all. */
async function requireReadable(
  { session, scope, signal }: FetchOptions,
  point: pb.Point,
  object: string,
): Promise<void> {
  try {
    await session.state.requireClient().ask(securityMethods.checkReadable, { point, object }, signal);
  } catch (cause) {
    if (!hasCode(cause, "PERMISSION_DENIED")) throw cause;
    const message =
      `A working copy needs all of ${scope.path}, and you may not read a part of it. ` +
      "Clone a subfolder that you may read whole, or ask an administrator for access.";
    throw new OrreryError("PERMISSION_DENIED", message, { cause });
  }
}

/** Adds models from outside the scope to a tree, as they are at its point, for new links that lead to them. */
export async function fetchOutside(
  options: FetchOptions,
  { tree, point }: KnownTree,
  paths: readonly string[],
): Promise<Overlay> {
  const model = new StoredModel(options.session, point, options.metamodel, options.signal);
  await model.load({ paths: [...paths] });
  const hidden = await complete(model, options.scope, tree);
  if (hidden) refuseHidden(hidden);
  return new Map([...model.objects].filter(([id]) => !tree.get(id)));
}

/** Downloads the text and binary files of a tree that the store does not have yet. */
export async function fetchContents(
  options: FetchOptions,
  { tree, point }: KnownTree,
  store: TreeStore,
): Promise<void> {
  const { session, scope, signal } = options;
  for (const node of scope.filesOf(tree).values()) {
    const content = contentOf(node);
    if (!content) continue;
    await store.putContent(storedObject(session.state.requireClient(), content, { object: node.id, point }), signal);
  }
}

async function changedIds({ session, signal }: FetchOptions, known: KnownTree, to: pb.Point): Promise<string[]> {
  const request = pb.CompareRequest.fromPartial({ from: known.point, to });
  const ids = new Set<string>();
  for await (const { changes } of session.state.requireClient().read(historyMethods.compare, () => request, signal)) {
    for (const id of changes.map(peekId)) if (known.tree.get(id)) ids.add(id);
  }
  return [...ids];
}

/** Keeps a request well below gRPC's limit on a message. */
const IDS_PER_REQUEST = 20_000;

async function loadIds(model: StoredModel, ids: readonly string[], depth: number): Promise<void> {
  for (let start = 0; start < ids.length; start += IDS_PER_REQUEST) {
    await model.load({ ids: ids.slice(start, start + IDS_PER_REQUEST), depth });
  }
}

/**
 * Loads what the fetched objects contain, and what those within the scope refer to, as far as the tree lacks it. Every
 * model that is reached so ends up whole. Returns the id of an object that the user may not read, if it met one.
 */
async function complete(model: StoredModel, scope: Scope, tree: Tree): Promise<string | undefined> {
  const examined = new Set<string>();
  for (let count = -1; count < model.objects.size;) {
    count = model.objects.size;
    const children = new Set<string>();
    const targets = new Set<string>();
    for (const [id, revision] of model.objects) {
      if (examined.has(id)) continue;
      examined.add(id);
      if (model.isHidden(id)) return id;
      for (const { reference, target } of linksOf(revision)) {
        if (model.objects.has(target) || tree.get(target)) continue;
        if (reference.containment || reference === CONTENTS) children.add(target);
        else if (isInScope(model, scope, id)) targets.add(target);
      }
    }
    await loadIds(model, [...children], -1);
    await loadIds(
      model,
      [...targets].filter((id) => !model.objects.has(id)),
      0,
    );
  }
  return undefined;
}

function isInScope(model: StoredModel, scope: Scope, id: string): boolean {
  return scope.relative(model.readablePathOf(id) ?? "") !== undefined;
}

/** The objects that were asked for and did not come have been deleted. */
function overlayFrom(model: StoredModel, tree: Tree, asked: readonly string[]): Overlay {
  const overlay = new Map<string, Revision | undefined>();
  for (const id of asked) if (!model.objects.has(id)) overlay.set(id, undefined);
  for (const [id, revision] of model.objects) if (!sameState(tree.get(id), revision)) overlay.set(id, revision);
  return overlay;
}

function refuseHidden(id: string): never {
  const message = `The files hold or refer to a model with an object that you may not read (${id}). Ask an administrator for access.`;
  throw new OrreryError("PERMISSION_DENIED", message);
}
