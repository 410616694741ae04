import { meta, type ObjectChange, type Point, type Session } from "@orrery/client";
import type { Requests, Responses } from "../api.js";
import type { TabSession } from "../tab-session.js";
import { describeChange, idsIn, type Labels } from "./changes.js";
import { commitAt } from "./points.js";

const PAGE_SIZE = 50;
const ORDER = ["update", "delete", "create"];

export async function commitChanges(
  tab: TabSession,
  request: Requests["commitChanges"],
): Promise<Responses["commitChanges"]> {
  const { session } = tab;
  const { position, object, offset } = request;
  const key = JSON.stringify([position, object, tab.rightsChangedAt]);
  const changes = await tab.memo("commit", key, async () =>
    (await changesOf(session, request)).toSorted((a, b) => ORDER.indexOf(a.kind) - ORDER.indexOf(b.kind)),
  );
  const page = changes.slice(offset, offset + PAGE_SIZE);
  const labels = await labelsOf(session, request, page.flatMap(idsIn));
  return { total: changes.length, pageSize: PAGE_SIZE, changes: page.map((change) => describeChange(change, labels)) };
}

async function changesOf(
  session: Session,
  { branch, position, object }: Requests["commitChanges"],
): Promise<readonly ObjectChange[]> {
  // A comparison would label every object, which takes many seconds for a large import.
  if (object === undefined) return (await commitAt(session, position))?.changes ?? [];
  for await (const commit of session.history({ branch, at: position, object, limit: 1, changes: true })) {
    if (commit.position === position) return commit.difference?.changes ?? [];
  }
  return [];
}

/** Returns the objects' labels after the commit, or before it for those that it deleted. */
async function labelsOf(session: Session, { branch, position }: Point, ids: string[]): Promise<Labels> {
  const labels = new Map<string, string>();
  for (const at of [position, position - 1]) {
    const missing = ids.filter((id) => !labels.has(id));
    if (missing.length === 0) break;
    await using view = await session.openView({ branch, at });
    for (const [id, object] of await view.getObjects(missing)) labels.set(id, meta(object).label);
  }
  return labels;
}
