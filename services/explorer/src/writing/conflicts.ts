/** The conflicts of a transaction and of a merge, in the one form that the page shows side by side. */
import type {
  Conflict as OwnConflict,
  FeatureChange,
  MergeConflict,
  ObjectChange,
  Resolution,
  View,
} from "@orrery/client";
import type { Conflict, Side, TextPiece } from "../api.js";
import { featureTitle } from "../reading/changes.js";
import { idOf, loadAll, titleOf } from "../reading/items.js";
import { valueChange } from "../reading/value-changes.js";
import { isEntry, isObject, shorten, textOf } from "../reading/values.js";

const MAX_LISTED = 10;
const MAX_TEXT = 2000;

/** The key changes when somebody commits that value again, so that a choice never covers a value that nobody has seen. */
export function conflictKey({ object, feature, kind, position }: OwnConflict): string {
  return [idOf(object), feature, kind, position].join(" ");
}

/** This key changes when either side edits the value again. */
export function mergeConflictKey({ object, feature, kind, sourceCommit, targetCommit }: MergeConflict): string {
  return [object, feature, kind, sourceCommit?.position, targetCommit?.position].join(" ");
}

/** Returns undefined if the text has changed again, so that its lines no longer merge. The conflict then stays open. */
export function resolutionOf({ mergedText }: OwnConflict, side: Side): Resolution | undefined {
  if (side !== "merged") return side;
  return mergedText === null ? undefined : { value: mergedText };
}

export async function describeConflict(view: View, conflict: OwnConflict): Promise<Conflict> {
  const { object, feature, message, user } = conflict;
  const show = async (value: unknown, whole: string): Promise<string> => {
    if (feature === null) return value === null ? "Deleted" : whole;
    const all = valuesIn(value);
    const values = all.slice(0, MAX_LISTED).map((x) => (isEntry(x) ? x.value : x));
    await loadAll(view, values);
    const texts = values.map((x) => (isObject(x) ? titleOf(x) : shorten(textOf(x), MAX_TEXT)));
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
    feature: feature && featureTitle(feature),
    message,
    user,
    base,
    mine,
    theirs,
    ...textVersions(conflict.base, conflict.mine, conflict.theirs, conflict.mergedText),
  };
}

export function describeMergeConflict(conflict: MergeConflict): Conflict {
  const { object, label, kind, feature, message, base, source, target, sourceChange, targetChange } = conflict;
  const [theirs, mine] = [sourceChange, targetChange].map((change) => textEditIn(change, feature));
  return {
    key: mergeConflictKey(conflict),
    subject: label.replace(` ${object}`, ""),
    feature: feature && featureTitle(feature),
    // The card's heading names the object already.
    message: message.replace(`${label}: `, ""),
    user: conflict.sourceCommit?.user,
    myUser: conflict.targetCommit?.user,
    // The page shows the message in place of an empty base, and only the message explains the other kinds.
    base: kind === "value" ? base : "",
    mine: target,
    theirs: source,
    ...(kind === "value" && textVersions(theirs?.oldValue, mine?.newValue, theirs?.newValue, conflict.mergedText)),
  };
}

/** A merge's conflict has only excerpts of its texts. The sides' changes have them whole. */
function textEditIn(change: ObjectChange | null, name: string | null): FeatureChange | undefined {
  const feature = name === null ? undefined : change?.class.feature(name);
  return feature?.kind === "string" && !feature.many ? change?.deltas.find((x) => x.feature === name) : undefined;
}

/** Shows what each choice does to a text. It returns nothing unless both sides have a text. */
function textVersions(base: unknown, mine: unknown, theirs: unknown, merged: string | null): Partial<Conflict> {
  if (typeof mine !== "string" || typeof theirs !== "string") return {};
  const old = typeof base === "string" ? base : "";
  // Two texts that have no common base can only be told apart by comparing them with each other.
  const piecesOf = (text: string, rival: string): TextPiece[] | undefined =>
    valueChange(old || rival, text).pieces?.filter(({ kind }) => old || kind !== "removed");
  const pieces = { mine: piecesOf(mine, theirs), theirs: piecesOf(theirs, mine) };
  const texts = { base: shorten(old) || "not set", mine: shorten(mine, MAX_TEXT), theirs: shorten(theirs, MAX_TEXT) };
  if (merged === null) return { ...texts, pieces };
  return { ...texts, merged: shorten(merged, MAX_TEXT), pieces: { ...pieces, merged: piecesOf(merged, old) } };
}

function valuesIn(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  return value === null ? [] : [value];
}
