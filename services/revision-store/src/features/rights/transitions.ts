/** Works out how a commit changes the user's access to the objects that it changes and to those that move with them. */
import { CONTENTS, FOLDER_CLASS, linksOf, parentOf } from "@orrery/model";
import type { AccessView, ObjectAccess } from "./access-view.js";

/** An object's access before and after a commit. A side is undefined if the object does not exist then. */
export interface Transition {
  readonly id: string;
  readonly before: ObjectAccess | undefined;
  readonly after: ObjectAccess | undefined;
}

type Move = Transition & { readonly before: ObjectAccess; readonly after: ObjectAccess };

/** Returns one transition for each change, in the same order. */
export async function transitionsOf(
  changes: readonly { readonly id: string; readonly kind: string }[],
  from: AccessView,
  to: AccessView,
): Promise<Transition[]> {
  const idsBut = (left: string): string[] => changes.filter(({ kind }) => kind !== left).map(({ id }) => id);
  const [before, after] = await Promise.all([from.accessTo(idsBut("create")), to.accessTo(idsBut("delete"))]);
  return changes.map(({ id, kind }) => ({
    id,
    before: kind === "create" ? undefined : before.get(id),
    after: kind === "delete" ? undefined : after.get(id),
  }));
}

export function isMove(transition: Transition): transition is Move {
  const { before, after } = transition;
  return before !== undefined && after !== undefined && before.path !== after.path;
}

/** Yields the unchanged descendants of the objects that moved, one level at a time. */
export async function* movedDescendants(
  changed: readonly Transition[],
  from: AccessView,
  to: AccessView,
): AsyncIterable<Move[]> {
  let level = changed.filter(isMove);
  const own = new Set(level.length > 0 ? changed.map(({ id }) => id) : []);
  while (level.length > 0) {
    const parents = new Map<unknown, Move>(level.map((move) => [move.id, move]));
    const below = new Set<string>();
    for (const { id, before } of level) {
      if (before.revision.class === FOLDER_CLASS) for (const node of await from.objects.nodesIn(id)) below.add(node);
      for (const { reference, target } of linksOf(before.revision)) {
        if (reference.containment || reference === CONTENTS) below.add(target);
      }
    }
    level = [];
    for (const [id, child] of await from.objects.get([...below].filter((id) => !own.has(id)))) {
      const parent = parents.get(parentOf(child.revision));
      if (!parent) continue;
      own.add(id);
      level.push({
        id,
        before: from.accessUnder(child, parent.before.path),
        after: to.accessUnder(child, parent.after.path),
      });
    }
    yield level;
  }
}
