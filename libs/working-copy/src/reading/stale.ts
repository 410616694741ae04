/**
 * Recognises a file that an editor saved without having reloaded it after Orrery rewrote it. Such a file lacks the changes
 * of the later rewrites. Each changed value of a rewrite has a vote: for "stale" if the file has the old value, and
 * against if it has the new one. Going back from the newest rewrite, the file stems from the point with the highest
 * sum of votes. On a tie it counts as up to date, so taking back a minority of a colleague's changes is an edit.
 */
import { readFileSync } from "node:fs";
import {
  asList,
  containerOf,
  CONTENTS,
  diffStates,
  Entry,
  labelOf,
  linesOf,
  linkOf,
  linksOf,
  listOf,
  parentOf,
  RESOURCE_CLASS,
  singleOf,
  slotIn,
  TEXT_FILE_CLASS,
  UNWRITTEN,
  valueKey,
  XMI_ID,
  type Feature,
  type Revision,
  type Value,
} from "@orrery/model";
import type { OpenCopy } from "../copy/open-copy.js";
import type { ScannedFile } from "../disk/scan.js";
import type { Rewrite } from "../storage/state.js";
import { differencesBetween, nodesOf, type Difference } from "../tree/differences.js";
import { contentOf } from "../tree/render.js";
import type { Tree } from "../tree/tree.js";
import { isFile } from "./folders.js";
import { votesOnLinks, type SavedLinks } from "./link-votes.js";
import { likenessTo } from "./renames.js";

/** Two people often delete the same object, so its absence says less than a value that only the colleague could know. */
const SHARED_DELETION = 0.4;

/** A file that was saved, among the others. */
export interface SavedAmong extends SavedLinks {
  readonly file: ScannedFile;
  /** The path under which the state knows the file, which differs from its own if it has been renamed. */
  readonly path: string;
}

/** Which of Orrery's versions of a file an editor had. */
export interface Version {
  /** The oldest rewrite that the file lacks, if it is stale. */
  readonly since: Rewrite | undefined;
  /** The index of the newest rewrite that the file shows signs of, or -1. */
  readonly seen: number;
}

export function versionOf(copy: OpenCopy, given: SavedAmong): Version {
  const { rewrites } = copy.state;
  const reading = new SavedFile(copy, given);
  let best: Version & { sum: number } = { since: undefined, seen: -1, sum: 0 };
  let sum = 0;
  for (const [index, rewrite] of [...rewrites.entries()].reverse()) {
    if (!rewrite.paths.includes(given.path)) continue;
    const votes = reading.votesOn(copy.trees.load(rewrite.before), copy.trees.load(rewrite.after));
    sum += votes;
    if (sum > best.sum || rewrite.missed.includes(given.path)) best = { since: rewrite, seen: -1, sum };
    else if (votes < 0 && best.seen < 0) best = { ...best, seen: index };
  }
  return { since: best.since, seen: best.seen };
}

class SavedFile {
  private readonly saved: Tree;
  private readonly file: ScannedFile;
  private readonly path: string;
  private readonly node: Revision | undefined;
  private newObjects: Map<string, string> | undefined;
  private savedLines: Set<string> | undefined;

  constructor(
    private readonly copy: OpenCopy,
    private readonly given: SavedAmong,
  ) {
    this.saved = given.saved;
    this.file = given.file;
    this.path = copy.scope.absolute(given.path);
    this.node = given.saved.paths.get(copy.scope.absolute(given.file.path));
  }

  votesOn(before: Tree, after: Tree): number {
    const old = before.paths.get(this.path);
    const now = after.paths.get(this.path);
    if (!old || !isFile(old) || !this.node) return 0;
    if (now?.id !== old.id) {
      // The rewrite took the file away. It is back if it is much like the one that went, and less like any that came.
      const toNew = now && isFile(now) ? likenessTo(this.copy, after, now, this.file) : 0;
      return Math.sign(likenessTo(this.copy, before, old, this.file) - toNew);
    }
    if (old.class !== RESOURCE_CLASS) return this.votesOnContent(old, now);
    const differences = differencesBetween(before, after).filter((each) =>
      nodesOf(each, before, after).includes(old.id),
    );
    const votes = differences.map((difference) => this.votesOnObject(difference, before, after, old.id));
    return votes.reduce((sum, vote) => sum + vote, votesOnLinks(this.given, old.id, before, after));
  }

  private votesOnContent(old: Revision, now: Revision): number {
    const content = contentOf(this.node)?.id;
    if (content === contentOf(now)?.id) return -1;
    if (content === contentOf(old)?.id) return 1;
    if (old.class !== TEXT_FILE_CLASS) return 0;
    this.savedLines ??= new Set(linesOf(readFileSync(this.file.name, "utf8")).map((line) => line.trimEnd()));
    const [was = [], is = []] = [old, now].map((node) =>
      linesOf(this.copy.trees.readContent(node).toString()).map((line) => line.trimEnd()),
    );
    return votesOnEntries(was, is, this.savedLines);
  }

  private votesOnObject({ id, before, after }: Difference, from: Tree, to: Tree, resource: string): number {
    const wasHere = before !== undefined && from.nodeOf(id) === resource;
    const isHere = after !== undefined && to.nodeOf(id) === resource;
    const own = this.objectFor(id, before);
    if (!wasHere) {
      if (!own) return 1;
      if (!after) return 0;
      // Without ids, an object that the user has added can be taken for the one that a colleague has. If it has another
      // name and another place, it is more likely that than the same object, renamed and moved.
      if (identityOf(own) !== identityOf(after)) return Number(own.id === id && !hasSamePlace(id, to, this.saved));
      return this.isInNamesake(after, from, to) ? -1 : 0;
    }
    if (!isHere) return own ? 1 : -SHARED_DELETION;
    if (!own || own.class !== after.class || before.class !== after.class) return 0;

    let sum = 0;
    for (const { feature, edits } of diffStates(before, after)) {
      if (feature === UNWRITTEN) continue;
      const entries = (state: Revision, tree: Tree): unknown[] => this.entriesOf(state, feature, tree, resource);
      const was = entries(before, from);
      const is = entries(after, to);
      const has = entries(own, this.saved);
      if (!edits) {
        sum += Number(was[0] === has[0]) - Number(is[0] === has[0]);
        continue;
      }
      // Children vote by being there or not, so only their order counts here.
      if (!feature.containment && feature !== CONTENTS) sum += votesOnEntries(was, is, new Set(has));
      sum += votesOnOrder(was, is, has);
    }
    return sum;
  }

  /** Whether the new objects that contain an object are called the same in the saved file. */
  private isInNamesake(object: Revision, from: Tree, to: Tree): boolean {
    const parent = to.get((containerOf(object) as string | undefined) ?? "");
    const own = parent && this.saved.get(parent.id);
    if (!parent || !own || from.get(parent.id)) return true;
    return identityOf(own) === identityOf(parent) && this.isInNamesake(parent, from, to);
  }

  /** An object that the repository has deleted is a new one in the saved file. */
  private objectFor(id: string, old: Revision | undefined): Revision | undefined {
    const resource = this.node?.id ?? "";
    const stack = this.saved.models.get(resource);
    if (id === resource) return this.node;
    const same = stack?.get(id);
    if (same || !old) return same;
    const known = this.copy.known.models.get(resource);
    this.newObjects ??= new Map(
      [...this.saved.objectsOf(resource)].flatMap((object) =>
        known?.get(object.id) ? [] : [[identityOf(object), object.id]],
      ),
    );
    return stack?.get(this.newObjects.get(identityOf(old)) ?? "");
  }

  /** The values of a feature as keys that can be compared across trees. */
  private entriesOf(state: Revision, feature: Feature, tree: Tree, resource: string): unknown[] {
    const slot = slotIn(state, feature);
    const values = feature.many ? asList(slot).toArray() : [(slot ?? null) as Value];
    const unwritten = new Set(listOf(state, UNWRITTEN).toArray().map(valueKey));
    return values.flatMap((value) => {
      const link = linkOf(feature, value);
      if (!link) return [valueKey(value)];
      const isLocal = tree.nodeOf(link.target) === resource;
      // If only the other file has its end of a two-way link, reading this one has added what was missing.
      if (!isLocal && unwritten.has(valueKey(new Entry(link.reference, link.target)))) return [];
      const target = isLocal ? this.objectFor(link.target, tree.get(link.target))?.id : undefined;
      return [`${link.reference.number} ${target ?? link.target}`];
    });
  }
}

/** What tells an object from others when ids cannot. */
function identityOf(object: Revision): string {
  return `${object.class.number} ${(singleOf(object, XMI_ID) as string | undefined) ?? labelOf("", object)}`;
}

/** Whether an object has the same container in two trees, and the same neighbour on at least one side. */
function hasSamePlace(id: string, first: Tree, second: Tree): boolean {
  const [a, b] = [first, second].map((tree) => {
    const parent = tree.get(parentOf(tree.get(id) as Revision) as string) as Revision;
    const children = linksOf(parent).filter(({ reference }) => reference.containment || reference === CONTENTS);
    const index = children.findIndex(({ target }) => target === id);
    return { parent: parent.id, previous: children[index - 1]?.target, next: children[index + 1]?.target };
  });
  return a?.parent === b?.parent && (a?.previous === b?.previous || a?.next === b?.next);
}

function votesOnEntries(was: readonly unknown[], is: readonly unknown[], has: ReadonlySet<unknown>): number {
  const old = new Set(was);
  const now = new Set(is);
  let sum = 0;
  for (const entry of old) if (!now.has(entry)) sum += has.has(entry) ? 1 : -1;
  for (const entry of now) if (!old.has(entry)) sum += has.has(entry) ? -1 : 1;
  return sum;
}

function votesOnOrder(was: readonly unknown[], is: readonly unknown[], has: readonly unknown[]): number {
  const sets = [was, is, has].map((list) => new Set(list));
  const [old = [], now = [], own = []] = [was, is, has].map((list) =>
    list.filter((x) => sets.every((set) => set.has(x))),
  );
  const isLike = (list: readonly unknown[]): boolean =>
    list.length === own.length && list.every((entry, index) => entry === own[index]);
  return Number(isLike(old)) - Number(isLike(now));
}
