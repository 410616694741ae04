/** What a reviewer is shown agrees with the pictures: the tree of a comparison, its narrowing, and blame. */
import type { ChangeNode, LabelledChanges, Session } from "@orrery/client";
import { Failure, requireEqual } from "../failure.js";
import { lineOf, type Commit, type Ledger } from "../ledger.js";
import { firstName } from "../metamodel.js";
import { parentOf, type Picture } from "../picture.js";

/** These are attributes that no version of the package migrates. */
const SINGLE = ["name", "title", "count", "note"];
const LISTS = ["tags", "steps"];

/** Each change is in the tree once, below its parent, or below its former parent if it is a deletion. */
export function checkTree({ tree = [], changes }: LabelledChanges, before: Picture, after: Picture): void {
  const visits: [ChangeNode, string?][] = tree.map((node) => [node]);
  for (const [{ id, children }, parent] of visits) {
    const expected = parentOf(after.has(id) ? after : before, id);
    if (expected) requireEqual("a tree has another parent", [id, parent], [id, expected]);
    for (const child of children) visits.push([child, id]);
  }
  const inTree = visits.flatMap(([node]) => node.changes.map(({ id }) => id));
  requireEqual("a tree has other changes", inTree.sort(), changes.map(({ id }) => id).sort());
}

export function checkNarrowing(
  narrowed: LabelledChanges,
  whole: LabelledChanges,
  root: string,
  pictures: Picture[],
): void {
  const isWithin = (picture: Picture, id: string | undefined): boolean =>
    id !== undefined && (id === root || isWithin(picture, parentOf(picture, id)));
  const expected = whole.changes.map(({ id }) => id).filter((id) => pictures.some((picture) => isWithin(picture, id)));
  requireEqual("a narrowed difference has other changes", narrowed.changes.map(({ id }) => id).sort(), expected.sort());
}

/** A value came to its branch with the last commit that changed it, and is blamed on a commit that has it. */
export async function checkBlame(session: Session, ledger: Ledger, branch: string, id: string): Promise<void> {
  const head = ledger.head(branch);
  for (const { feature: name, value, commit, mergedBy } of (await session.blame(id, { branch })).values) {
    const feature = firstName(name);
    if (![...SINGLE, ...LISTS].includes(feature)) continue;
    const listIn = (at: Commit | undefined): readonly string[] | undefined => at?.picture.get(id)?.values[feature];
    const has = (at: Commit | undefined): boolean =>
      LISTS.includes(feature)
        ? !!listIn(at)?.includes(String(value))
        : !!listIn(at) && String(listIn(at)) === String(listIn(head));
    const arrival = lineOf(head).find((at) => !has(at.previous)) as Commit;
    const named = (mergedBy ?? commit)?.position ?? 0;
    const details = `${id}.${feature} = ${String(value)} came at ${arrival.position}, blamed on ${commit?.position} through ${named}`;
    // A list may have got an equal entry later.
    if (LISTS.includes(feature) ? named < arrival.position : named !== arrival.position)
      throw new Failure("blame names another commit", details);
    if (!has(ledger.commits.find(({ position }) => position === commit?.position)))
      throw new Failure("blame names a commit without the value", details);
  }
}
