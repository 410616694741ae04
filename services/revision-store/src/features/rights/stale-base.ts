/**
 * A commit on an old base is rebased over the changes that its objects have had since. Its outcome then depends on
 * their past values, and its conflicts quote them. An object that was hidden from the user at some time since the base
 * is therefore a conflict as a whole.
 */
import { CONTAINER, NAME, parentOf, peekId, RESOURCE, type Change } from "@orrery/model";
import type { Policy } from "@orrery/policy";
import { OrreryError, type pb } from "@orrery/protocol";
import { decodeRequest } from "../../commit/decode-request.js";
import type { BranchHead } from "../../leader/branch-head.js";
import type { Group } from "../../leader/group.js";
import type { LoggedChange, ObjectAtHead } from "../../leader/head.js";
import { resolvePoint } from "../../storage/points.js";
import { accessViewOfHead, isReadable, objectSourceOf } from "./access-view.js";

export async function guardBase(request: pb.CommitRequest, policy: Policy, group: Group): Promise<void> {
  const { branch, position: base } = resolvePoint(request.base, group.state);
  const head = group.head(branch);
  if (request.editsOf || base >= (await head.lastCommit())) return;
  const stored = await head.get(request.changes.map((bytes) => decodeRequest(peekId, bytes)));
  const stale = changedAfter(base, stored);
  if (stale.length === 0) return;

  const view = accessViewOfHead(head, policy, group);
  const seen = await view.accessTo(stale);
  // A change to an object that is hidden now is refused later, in the same way whatever the object's past.
  if (![...seen.values()].every(isReadable)) return;
  const since = await head.changesSince(stale, base);
  const idsWith = (test: (logged: LoggedChange) => boolean): string[] =>
    stale.filter((id) => since.get(id)?.some(test));
  // Unless an object was deleted and created again, only the last write of a single-valued feature counts, and that
  // value is the current one, which the user may read.
  refuse(idsWith(({ change }) => change.kind === "delete"));

  const listed = idsWith(editsLists);
  const byValues = [...seen.values()].some((x) => view.at(x.path).accessToClass(x.revision.class) === undefined);
  if (listed.length === 0 || !(byValues || (await hasMoved(listed, base, head)))) return;
  const edits = listed.flatMap((id) => since.get(id) ?? []).filter(editsLists);
  for (const position of new Set([base, ...edits.map((edit) => edit.position)])) {
    if (position > group.start.position) continue;
    const then = await view.withObjects(objectSourceOf(group.at({ branch, position })), position).accessTo(listed);
    refuse([...then].flatMap(([id, object]) => (isReadable(object) ? [] : id)));
  }
}

/** Tells whether one of the objects may have had another path at some time since the base. */
async function hasMoved(ids: string[], base: number, head: BranchHead): Promise<boolean> {
  const chain = new Map<string, ObjectAtHead>();
  for (let level = ids; level.length > 0;) {
    const found = await head.get(level);
    for (const [id, object] of found) chain.set(id, object);
    const parents = [...found.values()].flatMap(({ revision }) => (parentOf(revision) as string | undefined) ?? []);
    level = parents.filter((id) => !chain.has(id));
  }
  const since = await head.changesSince(changedAfter(base, chain), base);
  return [...since.values()].flat().some(({ change }) => isPlacing(change));
}

function changedAfter(base: number, objects: ReadonlyMap<string, ObjectAtHead>): string[] {
  return [...objects].flatMap(([id, { position }]) => (position > base ? id : []));
}

function editsLists({ change }: LoggedChange): boolean {
  return change.deltas.some(({ edits }) => edits !== undefined);
}

function isPlacing({ deltas }: Change): boolean {
  return deltas.some(({ feature }) => feature === CONTAINER || feature === RESOURCE || feature === NAME);
}

function refuse(ids: readonly string[]): void {
  if (ids.length === 0) return;
  const problems = ids.map((object) => ({ message: `Object ${object}: it was hidden or deleted meanwhile`, object }));
  const headline = "The commit's base is too old for some of its objects. Load them again, and repeat the changes:";
  throw OrreryError.listing("CONFLICT", headline, problems);
}
