/**
 * Finds the references to given targets without a scan. The table `refs` lists the possible sources of one-way
 * references, and a target itself holds the other end of every two-way reference. The candidates' own values then
 * decide which of them really refer to a target.
 */
import { containerOf, crossReferences, ExternalReference, isOneWay, linksOf, RESOURCE, singleOf } from "@orrery/model";
import type { Feature, FoundReference } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Pacer } from "../../api/pacer.js";
import { externalKey, fileKey, fileNameIn } from "../../storage/ref-keys.js";
import type { Revisions } from "../../storage/revisions.js";
import type { Hit } from "./pages.js";
import { visible } from "./visible.js";

export async function* findReferences(
  stored: Revisions,
  { targets, externalTargets, externalFiles }: pb.QueryReferencesRequest,
  counts: (feature: Feature) => boolean,
  pacer: Pacer,
): AsyncIterable<Hit[]> {
  const ids = new Set(targets);
  const spelled = new Set(externalTargets);
  const files = new Set<string | undefined>(externalFiles);
  const uris = { has: (uri: string): boolean => spelled.has(uri) || files.has(fileNameIn(uri)) };
  const keys = new Set([...ids, ...externalTargets.map(externalKey), ...externalFiles.map(fileKey)]);
  const candidates = new Set(await stored.referrers([...keys]));
  const roots = new Set<string>();
  for await (const batch of visible(stored, stored.byId([...ids]), pacer)) {
    for (const { revision } of batch) {
      for (const link of linksOf(revision)) {
        const { owner, containment } = link.reference;
        if (owner && !containment && !isOneWay(link)) candidates.add(link.target);
      }
      const container = containerOf(revision);
      if (typeof container !== "string" || singleOf(revision, RESOURCE) === undefined) continue;
      roots.add(revision.id);
      candidates.add(container);
    }
  }
  const search = { ids, uris, counts, isRoot: (id: string): boolean => roots.has(id) };
  for await (const batch of visible(stored, stored.byId([...candidates]), pacer)) {
    yield batch.flatMap((found) =>
      crossReferences<string>(found.revision, search).map((x) => ({ ...found, reference: toWire(found.object.id, x) })),
    );
  }
}

function toWire(source: string, { feature, index, target }: FoundReference<string>): pb.CrossReference {
  const kind: pb.Value["kind"] =
    target instanceof ExternalReference ? { $case: "external", value: target } : { $case: "object", value: target };
  return { source, feature: feature.number, featureName: feature.name, index, target: { kind } };
}
