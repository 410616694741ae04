/**
 * Keeps a replica's search indexes in memory. A commit does nothing for them: the search that needs a point takes the
 * nearest index, and reads the objects that the log shows to differ.
 */
import { linksOf, ROOT_ID } from "@orrery/model";
import { FairQueue } from "@orrery/runtime";
import { Pacer } from "../../api/pacer.js";
import type { ReadContext } from "../../api/read-context.js";
import { divergenceOf, touchedBetween } from "../../storage/changed-objects.js";
import type { Revisions } from "../../storage/revisions.js";
import { findEverything } from "./instances.js";
import { blocksOf, bytesOfBlock, bytesOfIndexes, entryOf, SearchIndex } from "./search-index.js";
import type { Block, Differences, Entry } from "./search-index.js";
import { visible } from "./visible.js";

const POINTS_PER_REPOSITORY = 8;
const MAX_INDEXES = 256;
/** Reading this many events is never worth a new index, however small the model is. */
const FEW_EVENTS = 1000;
/** A repository that was too large is searched without an index for this long, and then tried again. */
const TOO_LARGE_MS = 10 * 60_000;
const OBJECTS_PER_STEP = 4096;

interface Kept {
  readonly incarnation: string;
  readonly index: SearchIndex;
}

export class SearchIndexes {
  /** The most recently used index is the last. */
  private kept: Kept[] = [];
  /** The times until which repositories count as too large, by incarnation. */
  private readonly tooLarge = new Map<string, number>();
  /** Searches of one repository wait for each other here, so that they share the work. */
  private readonly turns = new FairQueue({ slots: 4, share: 1 });

  constructor(private readonly maxBytes: number) {}

  /**
   * Returns the index of a state, or undefined if that would take too much memory. Work that has begun goes on when its
   * caller leaves, because somebody who is typing abandons each search for the next.
   */
  at(context: ReadContext, stored: Revisions): Promise<SearchIndex | undefined> {
    const { incarnation } = context.repository;
    return this.turns.run(incarnation, async () => {
      context.signal.throwIfAborted();
      for (const [key, until] of this.tooLarge) if (until < Date.now()) this.tooLarge.delete(key);
      if (this.tooLarge.has(incarnation)) return undefined;
      const pacer = new Pacer();
      const nearest = this.nearestTo(stored, context);
      const changes = nearest && (await differencesBetween(context.atAny(nearest.point), stored, pacer));
      const index = await (changes
        ? nearest.at(stored.point, stored.metamodel, changes, pacer)
        : this.build(stored, pacer));
      if (index && bytesOfIndexes([index]) <= this.maxBytes) {
        this.keep({ incarnation, index }, nearest);
        return index;
      }
      this.tooLarge.set(incarnation, Date.now() + TOO_LARGE_MS);
      this.kept = this.kept.filter((each) => each.incarnation !== incarnation);
      return undefined;
    });
  }

  /** Finds the index with the fewest events between it and a state, unless building a new one is less work. */
  private nearestTo(stored: Revisions, context: ReadContext): SearchIndex | undefined {
    const candidates = this.kept
      .filter(
        ({ incarnation, index }) => incarnation === context.repository.incarnation && index.fits(stored.metamodel),
      )
      .map(({ index }) => {
        const shared = divergenceOf(context.atAny(index.point), stored);
        return { index, events: Math.max(index.point.position, stored.position) - shared };
      });
    const [nearest] = candidates.sort((a, b) => a.events - b.events);
    return nearest && nearest.events <= nearest.index.size + FEW_EVENTS ? nearest.index : undefined;
  }

  private async build(stored: Revisions, pacer: Pacer): Promise<SearchIndex | undefined> {
    const blocks: Block[] = [];
    let bytes = 0;
    for await (const batch of findEverything(stored, pacer)) {
      for (const block of blocksOf(batch.map(entryOf))) {
        blocks.push(block);
        bytes += bytesOfBlock(block);
      }
      if (bytes > this.maxBytes) return undefined;
    }
    return new SearchIndex(stored.point, stored.metamodel, blocks);
  }

  /** Adds an index. It replaces its source if that is an older state of the same branch. */
  private keep(added: Kept, source: SearchIndex | undefined): void {
    const { branch, position } = added.index.point;
    const replaced = source?.point.branch === branch && source.point.position <= position ? source : undefined;
    const all = [...this.kept.filter(({ index }) => index !== replaced), added];
    const surplus = all.filter(({ incarnation }) => incarnation === added.incarnation).slice(0, -POINTS_PER_REPOSITORY);
    this.kept = all.filter((each) => !surplus.includes(each)).slice(-MAX_INDEXES);
    if (replaced?.differences === added.index.differences) return;
    while (bytesOfIndexes(this.kept.map(({ index }) => index)) > this.maxBytes) this.kept.shift();
  }
}

/** Returns the entries of the objects whose terms or owning node differ between two states. */
async function differencesBetween(from: Revisions, to: Revisions, pacer: Pacer): Promise<Differences> {
  const differences = new Map<string, Entry | undefined>();
  const ids = (await touchedBetween(from, to)).filter((id) => id !== ROOT_ID);
  const listed = new Set(ids);
  for (let done = 0; done < ids.length;) {
    const step = ids.slice(done, done + OBJECTS_PER_STEP);
    done += step.length;
    const before = new Map<string, Entry>();
    for await (const batch of visible(from, from.byId(step), pacer)) {
      for (const found of batch) before.set(found.object.id, entryOf(found));
    }
    for await (const batch of visible(to, to.byId(step), pacer)) {
      for (const found of batch) {
        const entry = entryOf(found);
        const old = before.get(entry.id);
        before.delete(entry.id);
        if (!old || !isSame(old, entry)) differences.set(entry.id, entry);
        if (!old || old.owningNode === entry.owningNode) continue;
        // An object that moves to another resource takes its contents along, and the log has no changes for those.
        for (const { reference, target } of linksOf(found.revision)) {
          if (!reference.containment || listed.has(target)) continue;
          listed.add(target);
          ids.push(target);
        }
      }
    }
    for (const deleted of before.keys()) differences.set(deleted, undefined);
  }
  return differences;
}

function isSame(a: Entry, b: Entry): boolean {
  return a.terms === b.terms && a.owningNode === b.owningNode && a.classNumber === b.classNumber;
}
