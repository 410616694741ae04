/**
 * Checks that objects whose values differ at their old places are still the same objects. Without ids, two neighbours
 * that have changed places look just like that. It runs the usual matching on the changed objects and their neighbours.
 */
import { Entry, Sequence, singleOf, XMI_ID, type Revision, type State, type Value } from "@orrery/model";
import { Document } from "../document/document.js";
import { childrenOf } from "../document/feature-values.js";
import { matchObjects, REACH } from "../matching/match-objects.js";

export interface PlacedEdit {
  /** The ids of its containers, from the root down. */
  readonly ancestors: readonly string[];
  readonly after: Revision;
}

/** Returns the ids of the objects whose match is a guess, or undefined if matching pairs any object with another. */
export function matchInPlace(stored: Document, edits: readonly PlacedEdit[]): string[] | undefined {
  const isOnlyRoot = ({ ancestors }: PlacedEdit): boolean => ancestors.length === 0 && stored.roots.length === 1;
  const uncertain = edits.filter((edit) => singleOf(edit.after, XMI_ID) === undefined && !isOnlyRoot(edit));
  if (uncertain.length === 0) return [];
  if (uncertain.some(({ ancestors }) => ancestors.length === 0)) return undefined;

  const neighbours = neighboursOf(stored, uncertain);
  const parents = new Map([...neighbours].map(([id, kept]) => [id, excerptOf(id, stored.stateOf(id), kept)]));
  const edited = new Map(edits.map(({ after }) => [after.id, after]));
  const roots = [...parents.keys()];
  const { ids, guessed } = matchObjects(
    [new Document(stored.path, roots, (id) => parents.get(id) ?? stored.stateOf(id))],
    [new Document(stored.path, roots, (id) => parents.get(id) ?? edited.get(id) ?? stored.stateOf(id))],
  );
  const staysInPlace = uncertain.every(({ after }) => ids.has(after.id)) && [...ids].every(([now, old]) => now === old);
  return staysInPlace ? guessed : undefined;
}

/** Returns the children to compare, by the id of their parent. No parent is inside one of those children. */
function neighboursOf(stored: Document, edits: readonly PlacedEdit[]): Map<string, Set<string>> {
  const neighbours = new Map<string, Set<string>>();
  for (const { ancestors, after } of edits.toSorted((a, b) => a.ancestors.length - b.ancestors.length)) {
    const isInside = ancestors.some((id, depth) => neighbours.get(ancestors[depth - 1] ?? "")?.has(id));
    if (isInside) continue;
    const parent = ancestors.at(-1) as string;
    const children = childrenOf<string>(stored.stateOf(parent));
    const own = children.find(({ object }) => object === after.id);
    const kept = neighbours.get(parent) ?? new Set();
    for (const { object, feature, index } of children) {
      if (feature === own?.feature && Math.abs(index - own.index) <= REACH) kept.add(object);
    }
    neighbours.set(parent, kept);
  }
  return neighbours;
}

/** Returns a parent with nothing but some of its children, and an `xmi:id` so that its own match is certain. */
function excerptOf(id: string, parent: State, children: ReadonlySet<string>): State {
  const isKept = (item: Value): boolean => children.has((item instanceof Entry ? item.value : item) as string);
  const values = parent.class.slots.map((feature, slot) => {
    const value = parent.values[slot];
    if (feature === XMI_ID) return id;
    if (value === undefined || !(feature.containment || feature.kind === "entry")) return undefined;
    if (value instanceof Sequence) return Sequence.of(value.toArray().filter(isKept));
    return isKept(value) ? value : undefined;
  });
  return { class: parent.class, values };
}
