/** The conflicts of a transaction and of a merge, in the one form that the page shows side by side. */
import type { Conflict as OwnConflict, MergeConflict, View } from "@orrery/client";
import type { Conflict } from "../api.js";
import { idOf, loadAll, titleOf } from "../reading/items.js";
import { isEntry, isObject, shorten, textOf } from "../reading/values.js";

const MAX_LISTED = 10;

export function conflictKey({ object, feature, kind }: OwnConflict | MergeConflict): string {
  return `${typeof object === "string" ? object : idOf(object)} ${feature ?? ""} ${kind}`;
}

export async function describeConflict(view: View, conflict: OwnConflict): Promise<Conflict> {
  const { object, feature, message, user } = conflict;
  const show = async (value: unknown, whole: string): Promise<string> => {
    if (feature === null) return value === null ? "Deleted" : whole;
    const all = valuesIn(value);
    const values = all.slice(0, MAX_LISTED).map((x) => (isEntry(x) ? x.value : x));
    await loadAll(view, values);
    const texts = values.map((x) => (isObject(x) ? titleOf(x) : shorten(textOf(x), 2000)));
    return texts.join(", ") + (all.length > MAX_LISTED ? ", …" : "");
  };
  const [base, mine, theirs] = await Promise.all([
    show(conflict.base, ""),
    show(conflict.mine, "Kept, with your changes"),
    show(conflict.theirs, "Kept, as they left it"),
  ]);
  const subject = titleOf(object);
  return {
    key: conflictKey(conflict),
    subject,
    feature: feature?.replace(/^\$/, "") ?? null,
    message,
    user,
    base,
    mine,
    theirs,
  };
}

export function describeMergeConflict(conflict: MergeConflict): Conflict {
  const { label, feature, message, base, source, target } = conflict;
  return { key: conflictKey(conflict), subject: label, feature, message, base, mine: target, theirs: source };
}

function valuesIn(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  return value === null ? [] : [value];
}
