/** Puts objects together from the rows of their chains, which `Lineage` explains. */
import { unpack } from "./packed-objects.js";

/** An existing object in its stored form: its newest snapshot, and the changes that came after it. */
export interface StoredObject {
  readonly id: string;
  readonly owningNode: string;
  /** The position of the object's last change. */
  readonly position: number;
  /** The position of the snapshot. */
  readonly base: number;
  readonly snapshot: Uint8Array;
  readonly changes: readonly Uint8Array[];
}

/** A row of an object's newest chain. Only a row that has a snapshot or begins a residency has a `home`. */
export interface ChainRow {
  readonly id: string;
  readonly base: number;
  /** The position of the row, or for a relocation that of the last change before it. */
  readonly position: number;
  readonly home: string | null;
  /** The snapshot in the first row of the chain, and the change in the others. A deletion has neither. */
  readonly bytes: Uint8Array | null;
}

const NO_CHANGES: readonly Uint8Array[] = [];

/** Groups the rows by object, and sorts each group by position. The rows of one object come one after another. */
export function chainsIn<Row extends ChainRow>(rows: readonly Row[]): Row[][] {
  const chains: Row[][] = [];
  for (const row of rows) {
    const chain = chains.at(-1);
    if (chain?.[0]?.id === row.id) chain.push(row);
    else chains.push([row]);
  }
  for (const chain of chains) if (chain.length > 1) chain.sort((a, b) => a.position - b.position);
  return chains;
}

export function isPlaced({ home }: ChainRow): boolean {
  return home !== null;
}

/** Returns the object that a chain describes, or undefined if the chain is its deletion. */
export function storedObjectOf(chain: readonly ChainRow[]): StoredObject | undefined {
  const { id, base, bytes } = chain[0] as ChainRow;
  if (!bytes) return undefined;
  return {
    id,
    owningNode: chain.findLast(isPlaced)?.home as string,
    position: (chain.at(-1) as ChainRow).position,
    base,
    snapshot: unpack(bytes, id),
    changes: chain.length === 1 ? NO_CHANGES : chain.slice(1).map((row) => unpack(row.bytes as Uint8Array, id)),
  };
}
