/** Describes a merge's conflict as a person would say it. */
import { pb } from "@orrery/protocol";
import type { Change } from "../changes/change.js";
import { asList, changesBetween } from "../changes/diff.js";
import { linksOf } from "../changes/links.js";
import { encodeChange } from "../codec/change-codec.js";
import { CONTAINER, RESOURCE } from "../core/built-in.js";
import { containerOf, type Revision } from "../core/revision.js";
import type { Feature } from "../core/types.js";
import type { Slot, Value } from "../core/value.js";
import { describeFeature, describeSetting, type Labeller } from "../text/label.js";
import { contestedMarkup } from "./markup.js";
import { isWriteOf, slotIn } from "./members.js";
import type { Conflict, Side, Versions } from "./sides.js";
import { excerptsOf } from "./text-excerpts.js";
import { mergedValue } from "./text-merge.js";

/** The phrases that refer to the two sides in a message. */
export interface SideNames {
  readonly source: string;
  readonly target: string;
}

export type DescribedConflict = Omit<pb.MergeConflict, `${Side}${"User" | "Position"}`>;

export function describeConflict(
  conflict: Conflict,
  versions: Versions,
  label: Labeller,
  names: SideNames,
): DescribedConflict {
  const { id, feature, kind, contradicted } = conflict;
  const shown = (state: Revision | undefined, base: Revision | undefined): string => {
    if (!state) return base ? "deleted" : "absent";
    if (!feature) {
      if (state === base) return "present";
      return base ? "changed" : "new";
    }
    return feature.many
      ? `${asList(slotIn(state, feature)).length} entries`
      : describeSetting(feature, slotIn(state, feature) as Value | undefined, label);
  };
  const changeOf = (base: Revision | undefined, state: Revision | undefined): Change | undefined => {
    const change = changesBetween(base, state).at(-1);
    const deltas = change?.deltas.filter((delta) => !feature || isWriteOf(delta, feature)) ?? [];
    return change && deltas.length > 0 ? { ...change, deltas } : undefined;
  };
  const { sourceBase, targetBase } = versions;
  const sourceChange = changeOf(sourceBase, versions.source);
  const targetChange = changeOf(targetBase, versions.target);
  const contested = kind === "VALUE" ? feature : undefined;
  const values = {
    base: shown(sourceBase, sourceBase),
    source: shown(versions.source, sourceBase),
    target: shown(versions.target, targetBase),
    ...(contested && textValues(contested, versions)),
  };
  const cause = causeOf(conflict, versions, values, label, names);
  const advice = contradicted ? ". It hangs together with another conflict: settle both for one side" : "";
  return {
    object: id,
    feature: feature?.name ?? "",
    kind: pb.ConflictKind[kind],
    message: `${label(id)}: ${cause}${advice}`,
    label: label(id),
    ...values,
    mergedText: contested && mergedValue(contested, ...slotsOf(contested, versions)),
    sourceChange: sourceChange && encodeChange(sourceChange),
    targetChange: targetChange && encodeChange(targetChange),
  };
}

function slotsOf(feature: Feature, { sourceBase, source, target }: Versions): readonly [Slot, Slot, Slot] {
  const slotOf = (state: Revision | undefined): Slot => state && slotIn(state, feature);
  return [slotOf(sourceBase), slotOf(source), slotOf(target)];
}

/**
 * Shows where the versions of a string, or of a piece of preserved XML, differ. A version that is not a text is left
 * out.
 */
function textValues(feature: Feature, versions: Versions): Partial<Record<"base" | Side, string>> {
  if (!versions.source || !versions.target) return {};
  const slots = slotsOf(feature, versions);
  const markup = contestedMarkup(versions.target.class, feature, slots);
  if (!markup && feature.kind !== "string") return {};
  const [base, source, target] = markup ? [markup.base, markup.first, markup.second] : slots;
  const texts = Object.entries({ base, source, target }).filter(([, slot]) => typeof slot === "string");
  const excerpts = excerptsOf(texts.map(([, text]) => text as string));
  return Object.fromEntries(texts.map(([name], index) => [name, JSON.stringify(excerpts[index])]));
}

/** Returns a phrase such as `changed (title, pages)`, or undefined if the side did not update an existing object. */
function editsOf(base: Revision | undefined, state: Revision | undefined): string | undefined {
  const change = changesBetween(base, state).at(-1);
  if (change?.kind !== "update") return undefined;
  return `changed (${change.deltas.map(({ feature }) => describeFeature(feature)).join(", ")})`;
}

function causeOf(
  { kind, feature = CONTAINER, other }: Conflict,
  versions: Versions,
  { base, source, target }: Record<"base" | "source" | "target", string>,
  label: Labeller,
  names: SideNames,
): string {
  const name = describeFeature(feature);
  const partner = other === undefined ? "its place" : label(other);
  const move = (place: string): string => (place === "unset" ? "taken out of its container" : `moved to ${place}`);
  switch (kind) {
    case "VALUE":
      if (feature === CONTAINER) return `${move(source)} ${names.source}, ${move(target)} ${names.target}`;
      return `${name} ${base} → ${source} ${names.source}, → ${target} ${names.target}`;
    case "OBJECT":
    case "DELETED": {
      const theirs = editsOf(versions.sourceBase, versions.source) ?? source;
      const ours = editsOf(versions.targetBase, versions.target) ?? (target === "absent" ? "deleted" : target);
      return `${theirs} ${names.source}, ${ours} ${names.target}`;
    }
    case "DANGLING": {
      const links = versions.source ? linksOf(versions.source) : [];
      const isOnSource = links.some((link) => link.feature === feature && link.target === other);
      const refers = isOnSource ? names.source : names.target;
      const deletes = isOnSource ? names.target : names.source;
      const link = feature === CONTAINER || feature === RESOURCE ? "put into" : `${name} has`;
      return `${link} ${partner} ${refers}, which is deleted ${deletes}`;
    }
    case "ENDS":
      return `the sides' changes to ${name} and to ${partner} do not fit together`;
    case "CYCLE": {
      const isOnSource = versions.source && containerOf(versions.source) === other;
      const moves = isOnSource ? names.source : names.target;
      const contains = isOnSource ? names.target : names.source;
      return `moved into ${partner} ${moves}, which is inside it ${contains}`;
    }
    case "PATH":
      return `its path ${names.source} is taken by ${partner} ${names.target}`;
    case "KEY":
      return `its ${name} ${source === "absent" ? target : source} would also be that of ${partner}`;
    case "BOUND":
      return `${name} cannot take both what was added ${names.source} and what was added ${names.target}`;
  }
}
