/**
 * Only an import turns a URI into a reference, because only then is its target sure to be as the URI's author saw it.
 * When a merge or a move brings the two together, the user has to be told.
 */
import { posix } from "node:path";
import type { CallOptions, CommitEvent, FeatureChange, ObjectChange, Session } from "@orrery/client";
import { CONTAINER, ExternalReference, NAME, NODE_CLASS, RESOURCE, RESOURCE_CLASS } from "@orrery/model";
import { waitingLinksOf, type WaitingLink } from "@orrery/xmi";
import { StoredModel } from "./stored-model.js";
import { keyOf } from "./waiting-links.js";

/** A stored URI that names a model resource of the repository. Unlike a reference, it does not follow its target. */
export interface UnlinkedUri {
  /** The id of the object that holds the URI. */
  readonly object: string;
  /** The path of that object's resource. */
  readonly path: string;
  /** The name of the reference that holds the URI. */
  readonly feature: string;
  /** The URI as it is stored. */
  readonly uri: string;
  /** The path of the resource that the URI names. */
  readonly target: string;
}

/**
 * Lists the URIs that name a model resource after a commit, and did not before it. Call it after committing a merge or
 * a move. To turn the URIs into references, export both files and import them together. Objects that the user may not
 * read are left out.
 */
export async function findUnlinkedUris(
  session: Session,
  { branch, position, changes }: CommitEvent,
  { signal }: CallOptions = {},
): Promise<UnlinkedUri[]> {
  const living = changes.filter(({ kind }) => kind !== "delete");
  if (living.length === 0) return [];
  const idsOf = (test: (change: ObjectChange) => boolean): string[] => living.filter(test).map(({ id }) => id);
  const after = await StoredModel.at(session, { branch, at: position }, signal);
  await after.load({ ids: idsOf((change) => change.class.isA(NODE_CLASS) && isPlaced(change)), folderDepth: -1 });
  const names = [...after.nodes].flatMap(([path, node]) => (node.class === RESOURCE_CLASS ? posix.basename(path) : []));
  // A relative URI means something else in another folder.
  await after.load({ ids: idsOf(isMoved), depth: -1, folderDepth: -1 });
  const holders = [...(await after.holdersOfUris([...new Set(names)])), ...idsOf(({ deltas }) => deltas.some(addsUri))];
  await after.load({ ids: holders });
  const links = await linksToResources(after, [...after.objects.keys()]);
  if (links.length === 0) return [];

  const before = await StoredModel.at(session, { branch, at: position - 1 }, signal);
  const sources = [...new Set(links.map(({ source }) => source))];
  await before.load({ ids: sources });
  const known = new Set((await linksToResources(before, sources)).map(keyOf));
  return links
    .filter((link) => !known.has(keyOf(link)))
    .map(({ source, sourcePath, feature, value, path }) => ({
      object: source,
      path: sourcePath,
      feature: feature.name,
      uri: value.uri,
      target: path,
    }));
}

async function linksToResources(model: StoredModel, ids: readonly string[]): Promise<WaitingLink[]> {
  const links = ids.flatMap((id) => {
    const path = model.readablePathOf(id);
    return path === undefined ? [] : waitingLinksOf(model.get(id), path);
  });
  await model.load({ paths: [...new Set(links.map(({ path }) => path))] });
  return links.filter(({ path }) => model.nodes.get(path)?.class === RESOURCE_CLASS);
}

/** Whether a node is new, or has another path. */
function isPlaced({ deltas }: ObjectChange): boolean {
  return deltas.some(({ feature }) => feature === NAME.name || feature === CONTAINER.name);
}

function isMoved({ kind, deltas }: ObjectChange): boolean {
  return kind === "update" && deltas.some(({ feature }) => feature === CONTAINER.name || feature === RESOURCE.name);
}

/** The URI may be the value of a feature map's entry. */
function addsUri({ newValue }: FeatureChange): boolean {
  return [newValue, (newValue as { value?: unknown } | null)?.value].some((x) => x instanceof ExternalReference);
}
