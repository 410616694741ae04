/** Splits a working copy's edits into those of some files and the rest, for a commit or a discard of only a part. */
import { changedLinks, changesBetween, containerOf, FOLDER_CLASS, isOneWay, NODE_CLASS, ROOT_ID } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { differencesBetween, type Difference } from "./differences.js";
import { isAtOrBelow, type Scope } from "./scope.js";
import type { Tree } from "./tree.js";

export interface Selection {
  readonly differences: readonly Difference[];
  /** The paths that were asked for but left out, each with a path outside the selection that its edits depend on. */
  readonly entangled: ReadonlyMap<string, string>;
}

/**
 * Returns the edits of the files that are `wanted`, as far as they can stand without the others. The edits of two files
 * belong together if an object or a path moves between them, or a changed link leads to a changed object.
 */
export function select(scope: Scope, base: Tree, mine: Tree, wanted: (path: string) => boolean): Selection {
  const all = differencesBetween(base, mine);
  const isFolder = ({ before, after }: Difference): boolean => (before ?? after)?.class === FOLDER_CLASS;
  const edits = all.filter((difference) => !isFolder(difference));
  const pathsOf = ({ id, before, after }: Difference): string[] =>
    [before && scope.pathOf(base, id), after && scope.pathOf(mine, id)].filter((path) => path !== undefined);
  const paths = new Map(edits.map((difference) => [difference.id, pathsOf(difference)]));
  if ([...paths.values()].every((some) => some.every(wanted))) return { differences: all, entangled: new Map() };

  const groups = new PathGroups();
  const byId = new Map(edits.map((difference) => [difference.id, difference]));
  for (const { id, before, after } of edits) {
    const deltas = changesBetween(before, after).flatMap((change) => change.deltas);
    const partners = [...changedLinks(deltas, "insert"), ...changedLinks(deltas, "remove")].flatMap((link) => {
      const target = byId.get(link.target);
      const needsTarget = target && (!isOneWay(link) || !target.before || !target.after);
      return needsTarget ? (paths.get(link.target) ?? []) : [];
    });
    groups.join([...(paths.get(id) ?? []), ...partners]);
  }
  const entangled = new Map<string, string>();
  const isChosen = (path: string): boolean => {
    const unwanted = [...groups.of(path)].find((member) => !wanted(member));
    if (unwanted !== undefined && wanted(path)) entangled.set(path, unwanted);
    return unwanted === undefined;
  };
  const chosenPaths = new Set([...new Set([...paths.values()].flat())].filter(isChosen));
  // An edit outside the working copy is the other end of a link, and goes with the file that has that link.
  const isOtherEnd = ({ before, after }: Difference): boolean => {
    const deltas = changesBetween(before, after).flatMap((change) => change.deltas);
    const links = [...changedLinks(deltas, "insert"), ...changedLinks(deltas, "remove")];
    return links.every(({ target }) => (paths.get(target) ?? []).every((path) => chosenPaths.has(path)));
  };
  const chosen = edits.filter((difference) => {
    const own = paths.get(difference.id) ?? [];
    return own.length > 0 ? own.every((path) => chosenPaths.has(path)) : isOtherEnd(difference);
  });
  // A folder that only one side has goes along if a chosen file lies below it there.
  const folders = all
    .filter(isFolder)
    .filter((folder) => pathsOf(folder).some((path) => [...chosenPaths].some((x) => isAtOrBelow(x, [path]))));
  return { differences: [...folders, ...chosen], entangled };
}

/** Returns the tree with the selected edits made (`after`) or taken back (`before`). A folder that is not empty stays. */
export function withSelected(tree: Tree, { differences }: Selection, side: "before" | "after"): Tree {
  const overlay = new Map(differences.map((difference) => [difference.id, difference[side]]));
  const nodes = new Set([...tree.nodes.all().keys(), ...overlay.keys()]);
  for (const id of nodes) {
    let node = overlay.has(id) ? overlay.get(id) : tree.nodes.get(id);
    while (node?.class.isA(NODE_CLASS) && node.id !== ROOT_ID) {
      const folder = containerOf(node) as string;
      if (overlay.has(folder) && !overlay.get(folder)) overlay.delete(folder);
      node = overlay.get(folder) ?? tree.nodes.get(folder);
    }
  }
  return tree.with(overlay);
}

export function refuseEntangled({ entangled }: Selection, action: string): void {
  const problems = [...entangled].map(([path, other]) => ({ message: `${path} needs ${other}` }));
  if (problems.length === 0) return;
  const headline = `The edits of these files belong together with those of others. Name those too, to ${action} them all:`;
  throw OrreryError.listing("INTEGRITY", headline, problems);
}

class PathGroups {
  private readonly groups = new Map<string, Set<string>>();

  of(path: string): ReadonlySet<string> {
    return this.groups.get(path) ?? new Set([path]);
  }

  join(paths: readonly string[]): void {
    if (paths.every((path) => this.of(paths[0] ?? "").has(path))) return;
    const group = new Set(paths.flatMap((path) => [...this.of(path)]));
    for (const path of group) this.groups.set(path, group);
  }
}
