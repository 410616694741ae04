/** A fast way to read the most usual edit, in which some attribute values have changed and nothing else. */
import { statSync } from "node:fs";
import { RESOURCE_CLASS, type Revision } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { guessEdits, outlineOf, ProvisionalMetamodel, readSource, type Outline } from "@orrery/xmi";
import type { OpenCopy } from "../copy/open-copy.js";
import { LARGE_FILE_BYTES, readOutline } from "../disk/outlines.js";
import type { ScannedFile } from "../disk/scan.js";
import { digestOf } from "../storage/blobs.js";
import { bytesOfModel, textOfModel } from "../tree/render.js";
import type { ReadEdits } from "./read-edits.js";

/** Returns undefined unless the guessed edits reproduce every changed file byte for byte. */
export async function readValueEdits(copy: OpenCopy, changed: readonly ScannedFile[]): Promise<ReadEdits | undefined> {
  try {
    return await guessAndCheck(copy, changed);
  } catch (error) {
    // The whole reading explains what is wrong with a file.
    if (error instanceof OrreryError) return undefined;
    throw error;
  }
}

async function guessAndCheck(copy: OpenCopy, changed: readonly ScannedFile[]): Promise<ReadEdits | undefined> {
  const { known, scope, state, trees } = copy;
  const metamodel = new ProvisionalMetamodel(trees.metamodel);
  const overlay = new Map<string, Revision>();
  const guessed: string[] = [];
  const resources = new Map<ScannedFile, Revision>();
  for (const file of changed) {
    const resource = known.paths.get(scope.absolute(file.path));
    if (resource?.class !== RESOURCE_CLASS || state.reformatted.includes(file.path)) return undefined;
    const outline = await earlierOutline(copy, file, resource);
    const edits = outline && guessEdits(await readSource(file.name), outline, known.document(resource.id), metamodel);
    if (!edits) return undefined;
    for (const revision of edits.revisions) overlay.set(revision.id, revision);
    for (const id of edits.guessed) guessed.push(id);
    resources.set(file, resource);
  }
  const tree = known.with(overlay);
  for (const [{ digest }, resource] of resources) {
    if (digestOf(await bytesOfModel(tree, resource, trees.metamodel)) !== digest) return undefined;
  }
  const current = new Set([...resources.values()].map(({ id }) => id));
  return { tree, guessed, current, redirected: new Set(), reformatted: [], warnings: [] };
}

async function earlierOutline(copy: OpenCopy, file: ScannedFile, resource: Revision): Promise<Outline | undefined> {
  const size = statSync(file.name, { throwIfNoEntry: false })?.size ?? 0;
  if (size < LARGE_FILE_BYTES) return outlineOf(textOfModel(copy.known, resource, copy.trees.metamodel));
  const digest = new Map(copy.state.digests).get(file.path);
  return digest === undefined ? undefined : readOutline(copy.folder, digest);
}
