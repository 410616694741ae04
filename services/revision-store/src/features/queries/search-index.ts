/**
 * The names and ids of all objects at one point, for searches by a part of a text.
 *
 * The terms of many objects are joined into one string, so an object costs little more than its characters, and one
 * `includes` rules out a whole block. A block holds objects of one class in one resource, which is what most
 * permissions go by. An index never changes. The index of another point shares the blocks, and lists what differs.
 */
import { groupBy, searchedFeatures, searchTermsOf, type Class, type Metamodel } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Pacer } from "../../api/pacer.js";
import type { Found } from "./visible.js";

const ENTRIES_PER_BLOCK = 1024;
/** Every search looks at each difference, so beyond this many they are worked into the blocks. */
const MAX_DIFFERENCES = 1024;
/** An estimate of what a block or a difference takes besides its characters. */
const OVERHEAD_BYTES = 200;

export interface Entry {
  readonly id: string;
  readonly classNumber: number;
  readonly owningNode: string;
  readonly terms: string;
}

export interface Block extends Pick<Entry, "classNumber" | "owningNode"> {
  readonly count: number;
  /** These have one line for each object. */
  readonly ids: string;
  readonly terms: string;
}

/** The entries that replace those in the blocks, by id. An object that does not exist has none. */
export type Differences = ReadonlyMap<string, Entry | undefined>;

export class SearchIndex {
  constructor(
    readonly point: pb.Point,
    private readonly metamodel: Metamodel,
    readonly blocks: readonly Block[],
    readonly differences: Differences = new Map(),
  ) {}

  /** About how many objects it has. */
  get size(): number {
    return this.blocks.reduce((sum, { count }) => sum + count, this.differences.size);
  }

  /** Whether the same features name and identify the indexed objects in another metamodel. */
  fits(metamodel: Metamodel): boolean {
    if (metamodel === this.metamodel) return true;
    const numbers = new Set([...this.blocks, ...this.recentBlocks()].map(({ classNumber }) => classNumber));
    return [...numbers].every((number) => {
      const own = this.metamodel.class(number);
      const other = metamodel.class(number);
      return !own || !other || signatureOf(own) === signatureOf(other);
    });
  }

  /** Returns the entries among the differences, as blocks. */
  recentBlocks(): Block[] {
    return blocksOf([...this.differences.values()].filter((entry) => entry !== undefined));
  }

  /** Returns the index of another point, given how that differs from this one. */
  async at(point: pb.Point, metamodel: Metamodel, changes: Differences, pacer: Pacer): Promise<SearchIndex> {
    const differences = changes.size > 0 ? new Map([...this.differences, ...changes]) : this.differences;
    if (differences.size <= MAX_DIFFERENCES) return new SearchIndex(point, metamodel, this.blocks, differences);
    const kept: Block[] = [];
    const moved = [...differences.values()].filter((entry) => entry !== undefined);
    for (const block of this.blocks) {
      await pacer.pause();
      if (block.ids.split("\n").some((id) => differences.has(id))) {
        moved.push(...entriesIn(block).filter(({ id }) => !differences.has(id)));
      } else kept.push(block);
    }
    return new SearchIndex(point, metamodel, [...kept, ...blocksOf(moved)]);
  }
}

export function entryOf({ object: { id, owningNode }, revision }: Found): Entry {
  return { id, classNumber: revision.class.number, owningNode, terms: searchTermsOf(revision) };
}

export function blocksOf(entries: readonly Entry[]): Block[] {
  const blocks: Block[] = [];
  for (const alike of groupBy(entries, (entry) => `${entry.classNumber} ${entry.owningNode}`).values()) {
    const [{ classNumber, owningNode }] = alike;
    for (let start = 0; start < alike.length; start += ENTRIES_PER_BLOCK) {
      const part = alike.slice(start, start + ENTRIES_PER_BLOCK);
      const linesOf = (field: "id" | "terms"): string => part.map((entry) => entry[field]).join("\n");
      blocks.push({ classNumber, owningNode, count: part.length, ids: linesOf("id"), terms: linesOf("terms") });
    }
  }
  return blocks;
}

export function entriesIn({ classNumber, owningNode, ids, terms }: Block): Entry[] {
  const lines = terms.split("\n");
  return ids.split("\n").map((id, index) => ({ id, classNumber, owningNode, terms: lines[index] as string }));
}

/** Estimates the memory of a block. V8 takes two bytes for a character unless the whole string is Latin-1. */
export function bytesOfBlock({ ids, terms }: Pick<Block, "ids" | "terms">): number {
  return OVERHEAD_BYTES + ids.length + 2 * terms.length;
}

/** Estimates the memory of some indexes, counting what they share once. */
export function bytesOfIndexes(indexes: readonly SearchIndex[]): number {
  let bytes = 0;
  const lists = new Set(indexes.map(({ blocks }) => blocks));
  for (const block of new Set([...lists].flat())) bytes += bytesOfBlock(block);
  for (const differences of new Set(indexes.map((index) => index.differences))) {
    for (const [ids, entry] of differences) bytes += bytesOfBlock({ ids, terms: entry?.terms ?? "" });
  }
  return bytes;
}

function signatureOf(type: Class): string {
  const { names, ids } = searchedFeatures(type);
  return JSON.stringify([names.map(({ number, name }) => [number, name]), ids.map(({ number }) => number)]);
}
