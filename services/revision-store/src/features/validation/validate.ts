import { inBatches } from "@orrery/io";
import {
  FOLDER_CLASS,
  joinPath,
  keysOf,
  NAME,
  RESOURCE_CLASS,
  ROOT_ID,
  singleOf,
  splitPath,
  type Key,
  type Revision,
} from "@orrery/model";
import { claimOf, duplicateKey, findViolations, violationOf, type RuleViolation } from "@orrery/model/validation";
import { OrreryError, type pb } from "@orrery/protocol";
import type { Pacer } from "../../api/pacer.js";
import type { Revisions } from "../../storage/revisions.js";
import { visible, visibleById, visibleGraph } from "../queries/visible.js";

export async function* validate(
  stored: Revisions,
  { path, limit }: pb.ValidateRequest,
  pacer: Pacer,
): AsyncIterable<pb.ValidateResponse> {
  const { position } = stored;
  const names = splitPath(path || "/");
  const node = await findNode(stored, names);
  let wanted = limit || Infinity;
  yield { position, violations: [] };
  for await (const resource of resourcesIn(stored, [node], names.slice(0, -1), pacer)) {
    for await (const inBatch of violationsIn(stored, resource.id, pacer)) {
      if (inBatch.length === 0) continue;
      const found = inBatch.slice(0, wanted).map((violation) => violationOf(violation, resource.path));
      for await (const violations of inBatches([found], (x) => x.message.length)) yield { position, violations };
      wanted -= found.length;
      if (wanted === 0) return;
    }
  }
}

async function findNode(stored: Revisions, names: readonly string[]): Promise<string> {
  let id = ROOT_ID;
  for (const name of names) {
    const [node] = await stored.nodesIn(id, name);
    if (node === undefined)
      throw new OrreryError("NOT_FOUND", `There is nothing at ${joinPath(names)}. See: orrery ls`);
    id = node;
  }
  return id;
}

async function* resourcesIn(
  stored: Revisions,
  nodes: readonly string[],
  folder: readonly string[],
  pacer: Pacer,
): AsyncIterable<{ id: string; path: string }> {
  for (const node of await visibleById(stored, nodes, pacer)) {
    const names = node.id === ROOT_ID ? [] : [...folder, singleOf(node, NAME) as string];
    if (node.class === RESOURCE_CLASS) yield { id: node.id, path: joinPath(names) };
    else if (node.class === FOLDER_CLASS) yield* resourcesIn(stored, await stored.nodesIn(node.id), names, pacer);
  }
}

async function* violationsIn(stored: Revisions, resource: string, pacer: Pacer): AsyncIterable<RuleViolation[]> {
  const firsts = new Map<string, { revision: Revision; key: Key; reported: boolean }>();
  for await (const batch of visible(stored, stored.inResource(resource), pacer)) {
    const revisions = batch.map(({ revision }) => revision);
    const violations = await findViolations(revisions, stored.metamodel, visibleGraph(stored, pacer), () =>
      pacer.pause(),
    );
    for (const revision of revisions) {
      for (const key of keysOf(revision)) {
        const first = firsts.get(claimOf(key));
        if (!first) firsts.set(claimOf(key), { revision, key, reported: false });
        else {
          if (!first.reported) violations.push(duplicateKey(first.revision, first.key, revision.id));
          first.reported = true;
          violations.push(duplicateKey(revision, key, first.revision.id));
        }
      }
    }
    yield violations;
  }
}
