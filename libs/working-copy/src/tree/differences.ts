import {
  applyChange,
  CONTAINER,
  describeNote,
  diffStates,
  isLayoutDelta,
  NAME,
  NODE_CLASS,
  noteIn,
  notesOf,
  sameState,
  UNWRITTEN,
  type Change,
  type Delta,
  type Note,
  type Revision,
  type State,
} from "@orrery/model";
import { Stack } from "./stack.js";
import type { Tree } from "./tree.js";

/** One object or node that differs between two trees. It is undefined in a tree that does not have it. */
export interface Difference {
  readonly id: string;
  readonly before: Revision | undefined;
  readonly after: Revision | undefined;
}

/** The cost follows what differs, as long as one tree was made from the other. Nodes come first. */
export function differencesBetween(from: Tree, to: Tree): Difference[] {
  if (from === to) return [];
  const ids = to.nodes.idsAgainst(from.nodes);
  for (const resource of new Set([...to.models.keys(), ...from.models.keys()])) {
    const before = from.models.get(resource) ?? Stack.EMPTY;
    for (const id of (to.models.get(resource) ?? Stack.EMPTY).idsAgainst(before)) ids.add(id);
  }
  const differences: Difference[] = [];
  for (const id of ids) {
    const before = from.get(id);
    const after = to.get(id);
    if (!sameState(before, after)) differences.push({ id, before, after });
  }
  return differences;
}

/** Returns the nodes that are, or hold, an object in either tree. */
export function nodesOf({ id, before, after }: Difference, from: Tree, to: Tree): string[] {
  const nodes = new Set([before && from.nodeOf(id), after && to.nodeOf(id)]);
  return [...nodes].filter((node) => node !== undefined);
}

/** Returns the tree after some changes. */
export function applyChanges(tree: Tree, changes: readonly Change[]): Tree {
  return tree.with(overlayOf(tree, changes));
}

export function overlayOf(tree: Tree, changes: readonly Change[]): Map<string, Revision | undefined> {
  const overlay = new Map<string, Revision | undefined>();
  for (const change of changes) {
    const before = overlay.get(change.id) ?? tree.get(change.id);
    overlay.set(change.id, change.kind === "delete" ? undefined : applyChange(before, change));
  }
  return overlay;
}

/** Whether an object differs in more than its place among the folders and the layout of its file. */
export function changesContent({ before, after }: Difference): boolean {
  if (!before || !after || before.class !== after.class) return true;
  const isPlace = ({ feature }: Delta): boolean => after.class.isA(NODE_CLASS) && [NAME, CONTAINER].includes(feature);
  return diffStates(before, after).some((delta) => !isPlace(delta) && !isLayoutDelta(delta));
}

/**
 * Whether somebody must have edited an object. A tool that only saves a file again changes its layout, respells values
 * and drops comments, but it adds no comment and changes no value.
 */
export function isEdit({ before, after }: Difference): boolean {
  if (!before || !after || before.class !== after.class) return true;
  return diffStates(before, after).some(({ feature, edits = [] }) => {
    if (feature !== UNWRITTEN) return true;
    const added = edits.flatMap(({ kind, values }) => (kind === "insert" ? values : []));
    return added.some((entry) => isNewMarkup(noteIn(entry), before));
  });
}

/** A tool may indent or quote kept XML in its own way. */
function isNewMarkup(note: Note | undefined, before: State): boolean {
  const textOf = (each: Note | undefined): string | undefined =>
    each?.kind === "markup" || each?.kind === "attribute" ? describeNote(each).replace(/[\s"']/g, "") : undefined;
  const text = textOf(note);
  return text !== undefined && !notesOf(before).some((old) => textOf(old) === text);
}
