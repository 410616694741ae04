import type { Difference, FeatureChange, ObjectChange } from "@orrery/client";
import type { Change, Requests, Responses } from "../api.js";
import type { Workspace } from "../workspace.js";
import { nameIn } from "./items.js";
import { isEntry, shorten, textOf } from "./values.js";

const PAGE_SIZE = 50;
const MAX_STEPS = 12;
const ORDER = ["update", "delete", "create"];

export async function commitChanges(
  workspace: Workspace,
  { branch, position, offset }: Requests["commitChanges"],
): Promise<Responses["commitChanges"]> {
  const { changes, labels } = await workspace.memo("commit", `${position}`, async () => {
    const { changes, labels } = await workspace.session.compare({ branch, at: position - 1 }, { branch, position });
    return { labels, changes: changes.toSorted((a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind)) };
  });
  const page = changes.slice(offset, offset + PAGE_SIZE).map((change) => describe(change, labels));
  return { total: changes.length, pageSize: PAGE_SIZE, changes: page };
}

function describe({ id, kind, class: type, deltas }: ObjectChange, labels: Difference["labels"]): Change {
  const labelOf = (target: string): string => labels.get(target)?.replace(` ${target}`, "") ?? target;
  const show = (name: string, value: unknown): string => {
    if (value === null) return "none";
    if (isEntry(value))
      return name === "$container" ? labelOf(value.value as string) : show(value.feature, value.value);
    const isLink = name === "$resource" || type.feature(name)?.kind === "reference";
    return isLink && typeof value === "string" ? labelOf(value) : shorten(textOf(value));
  };
  // What a new object contains has entries of its own.
  const matters = ({ feature }: FeatureChange): boolean =>
    kind === "update" ? feature !== "$unwritten" : kind === "create" && type.feature(feature)?.containment === false;
  const all = deltas.filter(matters);
  const steps = all.slice(0, MAX_STEPS).map((delta): Change["steps"][number] => {
    const feature = delta.feature.replace(/^\$/, "");
    const [before, after] = [show(delta.feature, delta.oldValue), show(delta.feature, delta.newValue)];
    if (delta.kind === "move") return { feature, after: `${after} moved from ${delta.from} to ${delta.index}` };
    if (delta.oldValue === null || kind === "create") return { feature, after };
    return delta.kind === "set" ? { feature, before, after } : { feature, before };
  });
  return {
    id,
    kind,
    type: type.name,
    name: nameIn(labels.get(id) ?? id, id),
    steps,
    moreSteps: all.length - steps.length,
  };
}
