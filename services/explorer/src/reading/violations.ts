/** The violations of the committed objects, and those that the uncommitted edits would add. */
import type { ModelObject, View, Violation as Found } from "@orrery/client";
import type { Item, Requests, Responses, Violation } from "../api.js";
import type { TabSession } from "../tab-session.js";
import { itemOf, loadAll, nameIn, titleOf } from "./items.js";

const MAX_FOUND = 10_000;
const PAGE_SIZE = 100;
/** A message starts with its object's label, which the page shows as a link instead. */
const LABEL = /^((\S+) (?:"(?:[^"\\]|\\.)*"|\S+)): /;
/** The message of a duplicate ends with the id of the other object. */
const OTHER = /(?<= of )[\w-]+(?=, in the same \S+$)/;

export async function violations(tab: TabSession, request: Requests["violations"]): Promise<Responses["violations"]> {
  const { branch, at, run, offset } = request;
  const all = await tab.memo("violations", JSON.stringify([branch, at, run]), async () => {
    return await tab.session.validation.check("/", { branch, at, limit: MAX_FOUND + 1 });
  });
  const page = all.slice(offset, Math.min(offset + PAGE_SIZE, MAX_FOUND));
  return {
    total: Math.min(all.length, MAX_FOUND),
    more: all.length > MAX_FOUND,
    pageSize: PAGE_SIZE,
    violations: await describeAll(await tab.viewAt(request), page),
  };
}

export async function addedViolations(tab: TabSession, signal: AbortSignal): Promise<Responses["addedViolations"]> {
  const { transaction: tx, session } = tab;
  const added = tx && !tx.hasConflict ? await tx.validate({ signal }) : [];
  if (!tx || added.length === 0) return { total: 0, enforced: false, violations: [] };
  const enforced = (await session.validation.enforcedBranches({ signal })).includes(tx.branch);
  return {
    total: added.length,
    enforced,
    violations: await describeAll(tx, added.sort((a, b) => a.path.localeCompare(b.path)).slice(0, PAGE_SIZE)),
  };
}

async function describeAll(view: View, found: readonly Found[]): Promise<Violation[]> {
  const objects = await view.getObjects(found.flatMap((x) => [x.object, ...(otherOf(x) ?? [])]));
  await loadAll(view, [...objects.values()]);
  return found.map((violation) => describe(violation, objects));
}

function describe(violation: Found, objects: ReadonlyMap<string, ModelObject>): Violation {
  const { object: id, path, rule, message } = violation;
  const [start = "", label = id, type = "Object"] = LABEL.exec(message) ?? [];
  const object = objects.get(id);
  const item: Item = object ? itemOf(object) : { id, kind: "object", type, name: nameIn(label, id), state: "deleted" };
  const other = objects.get(otherOf(violation)?.[0] ?? "");
  const text = message.slice(start.length);
  return { item, path, rule, text: other ? text.replace(OTHER, () => titleOf(other)) : text };
}

function otherOf({ kind, message }: Found): RegExpExecArray | null {
  return kind.startsWith("duplicate") ? OTHER.exec(message) : null;
}
