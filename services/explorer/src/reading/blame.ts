import type { Origin, Session } from "@orrery/client";
import type { BlameRow, Requests, Responses } from "../api.js";
import { describeValue, featureTitle, itemNamed, targetOf } from "./changes.js";
import { noteOf } from "./history.js";
import { shorten } from "./values.js";

const PAGE_SIZE = 100;

export async function blame(
  session: Session,
  { object, branch, at, offset }: Requests["blame"],
  signal: AbortSignal,
): Promise<Responses["blame"]> {
  const { class: type, created, values, labels } = await session.blame(object, { branch, at, signal });
  const shown = values.filter(({ feature }) => feature !== "$unwritten");
  const rows: BlameRow[] = [];
  for (const each of shown.slice(offset, offset + PAGE_SIZE)) {
    const target = targetOf(type, each.feature, each.value);
    const label = target && labels.get(target);
    const text = shorten(describeValue(type, each.feature, each.value, labels), 400);
    const value = { text, item: target && label ? itemNamed(target, label) : undefined };
    const row = { feature: featureTitle(each.feature), values: [value], ...notesOf(each) };
    const last = rows.at(-1);
    if (last && keyOf(last) === keyOf(row)) last.values.push(value);
    else rows.push(row);
  }
  return { total: shown.length, pageSize: PAGE_SIZE, created: notesOf(created), rows };
}

function notesOf({ commit, mergedBy }: Origin): Pick<BlameRow, "commit" | "mergedBy"> {
  return { commit: commit && noteOf(commit), mergedBy: mergedBy && noteOf(mergedBy) };
}

function keyOf({ feature, commit, mergedBy }: BlameRow): string {
  return [feature, commit?.position, mergedBy?.position].join(" ");
}
