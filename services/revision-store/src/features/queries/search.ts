/**
 * Finds objects by a part of their name or of their own ids.
 *
 * The index is shared by all users, so the caller's access to a block is decided before its text is looked at. The work
 * and the results then do not depend on what hidden objects are called. Where access differs within a block, the index
 * is not used: its objects are read as the caller may read them, whatever the text is.
 */
import { classesNamed, classNameMatches, foldForSearch, matchOf, type Class, type Match } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Pacer } from "../../api/pacer.js";
import type { ReadContext } from "../../api/read-context.js";
import type { Revisions } from "../../storage/revisions.js";
import { findEverything, findInstances } from "./instances.js";
import { entriesIn, entryOf, type Entry, type SearchIndex } from "./search-index.js";
import type { SearchIndexes } from "./search-indexes.js";
import { visible, type Found } from "./visible.js";

const RESULTS_PER_BATCH = 256;

interface Search {
  readonly context: ReadContext;
  /** The state as the caller may read it. */
  readonly stored: Revisions;
  /** Undefined stands for all objects and nodes. */
  readonly classes: Class[] | undefined;
  readonly folded: string;
  readonly pacer: Pacer;
}

export async function* findByText(
  indexes: SearchIndexes,
  context: ReadContext,
  stored: Revisions,
  { text, className, options }: pb.QueryTextRequest,
  pacer: Pacer,
): AsyncIterable<Found[]> {
  const classes = className === "" ? undefined : classesNamed(stored.metamodel, className, false);
  const search = { context, stored, classes, folded: foldForSearch(text), pacer };
  const index = await indexes.at(context.unlimited, context.unlimited.atAny(stored.point));
  const best = new BestMatches(options?.limit || Infinity);
  for await (const entries of index ? indexedCandidates(index, search) : allCandidates(search)) {
    for (const entry of entries) {
      const match = matchOf(entry.terms, stored.metamodel.class(entry.classNumber) as Class, search.folded);
      if (match !== undefined) best.add({ match, terms: entry.terms, id: entry.id });
    }
  }
  const ranked = best.sorted().map(({ id }) => id);
  for (let start = 0; start < ranked.length; start += RESULTS_PER_BATCH) {
    const ids = ranked.slice(start, start + RESULTS_PER_BATCH);
    const found = new Map<string, Found>();
    for await (const batch of visible(stored, stored.byId(ids), pacer)) {
      for (const each of batch) found.set(each.object.id, each);
    }
    yield ids.flatMap((id) => found.get(id) ?? []);
  }
}

async function* allCandidates({ stored, classes, pacer }: Search): AsyncIterable<Entry[]> {
  for await (const batch of classes ? findInstances(stored, classes, pacer) : findEverything(stored, pacer)) {
    yield batch.map(entryOf);
  }
}

async function* indexedCandidates(index: SearchIndex, search: Search): AsyncIterable<Entry[]> {
  const { context, stored, classes, folded, pacer } = search;
  const wanted = classes && new Set(classes.map(({ number }) => number));
  const recent = new Set(index.recentBlocks());
  const blocks = [...index.blocks, ...recent].filter(({ classNumber }) => wanted?.has(classNumber) ?? true);
  const readability = await context.readabilityAt(stored.point, blocks);
  const undecided: string[] = [];
  for (const block of blocks) {
    const type = stored.metamodel.class(block.classNumber);
    const readable = type ? readability(block.owningNode, type) : "none";
    if (!type || readable === "none") continue;
    if (readable === "all" && !block.terms.includes(folded) && !classNameMatches(type, folded)) continue;
    await pacer.pause();
    const entries = entriesIn(block).filter(({ id }) => recent.has(block) || !index.differences.has(id));
    if (readable === "all") yield entries;
    else undecided.push(...entries.map(({ id }) => id));
  }
  for await (const batch of visible(stored, stored.byId(undecided), pacer)) yield batch.map(entryOf);
}

interface Ranked extends Pick<Entry, "id" | "terms"> {
  readonly match: Match;
}

/** Keeps the best of any number of matches, without sorting them all. */
class BestMatches {
  private matches: Ranked[] = [];
  /** Once there are enough matches, one that is worse than this cannot be among the best. */
  private worst: Ranked | undefined;

  constructor(private readonly limit: number) {}

  add(ranked: Ranked): void {
    if (this.worst && compare(ranked, this.worst) > 0) return;
    this.matches.push(ranked);
    if (this.matches.length < 2 * this.limit) return;
    this.matches = this.sorted();
    this.worst = this.matches.at(-1);
  }

  sorted(): Ranked[] {
    return this.matches.sort(compare).slice(0, this.limit);
  }
}

function compare(a: Ranked, b: Ranked): number {
  if (a.match !== b.match) return a.match - b.match;
  if (a.terms !== b.terms) return a.terms < b.terms ? -1 : 1;
  return a.id < b.id ? -1 : 1;
}
