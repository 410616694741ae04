/** The three-way merge of trees. Models go through the merge that the server uses, and text files are merged by lines. */
import {
  changesBetween,
  containerOf,
  describeConflict,
  FOLDER_CLASS,
  labelOf,
  mergeStates,
  RESOURCE_CLASS,
  type Metamodel,
  type Conflict,
  type Objects,
  type Sides,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { ConflictSide, FileConflict } from "../storage/state.js";
import { applyChanges, differencesBetween } from "../tree/differences.js";
import { contentOf, textOfModel } from "../tree/render.js";
import type { Scope } from "../tree/scope.js";
import type { TreeStore } from "../tree/tree-store.js";
import type { Tree } from "../tree/tree.js";
import { guessConflicts } from "./guesses.js";
import { keyOf, pathIn, type Choose, type MergeInput } from "./merge-input.js";
import { mergeTextFiles } from "./text-files.js";

export interface MergedTrees {
  readonly tree: Tree;
  /** Every conflict that the merge met, each decided for the side that `choose` gave. */
  readonly conflicts: readonly FileConflict[];
  /** The keys of the conflicts that hang together and were given different sides. The tree is then `theirs`. */
  readonly contradictions: readonly string[];
}

const WORDS = { source: "in your files", target: "in the repository" };

/** Decides every conflict for one side. It fails if that gives no whole model, since the result would lack all edits. */
export async function mergeWhole(
  store: TreeStore,
  scope: Scope,
  input: MergeInput,
  side: ConflictSide,
): Promise<MergedTrees> {
  const merged = await mergeTrees(store, scope, input, () => side);
  if (merged.contradictions.length === 0) return merged;
  const headline = "These edits cannot be merged with the repository's. Take them back, pull, and make them again:";
  const problems = merged.conflicts.map(({ path, message, object }) => ({ message: `${path}: ${message}`, object }));
  throw OrreryError.listing("CONFLICT", headline, problems);
}

export async function mergeTrees(
  store: TreeStore,
  scope: Scope,
  given: MergeInput,
  choose: Choose,
): Promise<MergedTrees> {
  const own = differencesBetween(given.base, given.mine);
  if (own.length === 0) return { tree: given.theirs, conflicts: [], contradictions: [] };
  const texts = await mergeTextFiles(store, scope, given, own, choose);
  const guesses = guessConflicts(scope, given);
  const input = { ...given, mine: given.mine.with(texts.mine), theirs: given.theirs.with(texts.theirs) };
  const asInFiles = new Set(guesses.flatMap((conflict) => (choose(keyOf(conflict)) === "mine" ? conflict.object : [])));
  const touched = [...new Set([...own.map(({ id }) => id), ...asInFiles])];

  const run = async (keepsFolders: boolean): Promise<MergedTrees> => {
    const met: Conflict[] = [];
    const settle = (conflict: Conflict): "source" | "target" => {
      const obvious = keepsFolders ? obviousSide(input, conflict, store.metamodel) : undefined;
      if (!obvious) met.push(conflict);
      return (obvious ?? choose(conflictKey(conflict))) === "mine" ? "source" : "target";
    };
    const { changes, conflicts } = await mergeStates(sidesOf(input, asInFiles), touched, {
      earlier: "target",
      settle,
      mergesLines: (object, { name }) => choose(keyOf({ object, feature: name })) === "merged",
    });
    const described = [...guesses, ...texts.conflicts, ...met.map((conflict) => describe(scope, given, conflict))];
    return {
      tree: applyChanges(input.theirs, changes),
      conflicts: [...new Map(described.map((conflict) => [keyOf(conflict), conflict])).values()].sort((a, b) =>
        a.message.localeCompare(b.message, "en"),
      ),
      contradictions: conflicts.map(conflictKey),
    };
  };
  const merged = await run(true);
  return merged.contradictions.length === 0 ? merged : run(false);
}

function conflictKey({ id, feature }: Conflict): string {
  return keyOf({ object: id, feature: feature?.name ?? null });
}

/** The objects `asInFiles` come out as the files have them, because the repository's state counts as their base. */
function sidesOf({ base, mine, theirs }: MergeInput, asInFiles: ReadonlySet<string>): Sides {
  const readerOf = (tree: Pick<Tree, "get">): Objects => ({
    get: (ids) => Promise.resolve(new Map(ids.flatMap((id) => tree.get(id) ?? []).map((x) => [x.id, x]))),
  });
  const idsOf = (objects: readonly { id: string }[]): Promise<string[]> => Promise.resolve(objects.map(({ id }) => id));
  const bases = readerOf({ get: (id) => (asInFiles.has(id) ? theirs : base).get(id) });
  return {
    sourceBase: bases,
    targetBase: bases,
    source: readerOf(mine),
    target: {
      ...readerOf(theirs),
      referrers: (ids) => idsOf(theirs.referrersOf(new Set(ids))),
      nodesIn: (folder) => idsOf([...theirs.nodes.all().values()].filter((node) => containerOf(node) === folder)),
      changed: (matters) =>
        idsOf(
          differencesBetween(base, theirs).filter(({ before, after }) => changesBetween(before, after).some(matters)),
        ),
    },
  };
}

/**
 * On disk a folder is only a part of its files' paths, so it stays whenever one side has put something in it. And two
 * sides that added the same file at one path agree.
 */
function obviousSide(
  input: MergeInput,
  { id, kind, other = id }: Conflict,
  metamodel: Metamodel,
): ConflictSide | undefined {
  const { mine, theirs } = input;
  if (kind === "PATH") {
    const contents = [id, other].map((node) => comparableContent(input, node, metamodel));
    return contents[0] !== undefined && contents[0] === contents[1] ? "theirs" : undefined;
  }
  if (kind !== "DANGLING") return undefined;
  if (mine.get(other)?.class === FOLDER_CLASS) return "mine";
  return theirs.get(other)?.class === FOLDER_CLASS ? "theirs" : undefined;
}

/** Returns undefined for a model of the user's that cannot give way, because it is an old one or others refer to it. */
function comparableContent({ base, mine, theirs }: MergeInput, id: string, metamodel: Metamodel): string | undefined {
  const tree = mine.get(id) ? mine : theirs;
  const node = tree.get(id);
  if (node?.class !== RESOURCE_CLASS) return contentOf(node)?.id;
  const isNeeded = base.get(id) || mine.resourcesLinkingTo((target) => mine.resourceOf(target) === id).length > 0;
  return isNeeded ? undefined : textOfModel(tree, node, metamodel);
}

function describe(scope: Scope, input: MergeInput, conflict: Conflict): FileConflict {
  const { base, mine, theirs } = input;
  const { id, feature } = conflict;
  const label = (object: string): string => {
    const state = mine.get(object) ?? theirs.get(object) ?? base.get(object);
    return state ? labelOf(object, state) : object;
  };
  const versions = { sourceBase: base.get(id), targetBase: base.get(id), source: mine.get(id), target: theirs.get(id) };
  const described = describeConflict(conflict, versions, label, WORDS);
  return {
    path: pathIn(scope, input, id),
    object: id,
    label: described.label,
    feature: feature?.name ?? null,
    base: described.base,
    mine: described.source,
    theirs: described.target,
    mergedText: described.mergedText,
    message: described.message,
  };
}
