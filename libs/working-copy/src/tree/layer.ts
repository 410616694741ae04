/**
 * A layer holds some revisions of one file's objects, and the ids of those that it removes. It never changes. On disk it
 * starts with an index, so that finding one object reads neither the other files nor the rest of its own:
 *
 *     length of the header (4 bytes), header (JSON), index (12 bytes for each revision), encoded revisions
 *
 * An entry of the index has the hash of an id, and where its revision starts and ends. Entries are sorted by hash.
 */
import { closeSync, openSync, readFileSync, readSync } from "node:fs";
import { posix } from "node:path";
import { fnv1a } from "@orrery/io";
import {
  decodeRevision,
  encodeRevision,
  Entry,
  ExternalReference,
  linksOf,
  NODE_CLASS,
  peekId,
  RESOURCE,
  Sequence,
  type Metamodel,
  type Revision,
  type Slot,
  type State,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { fileOfUri } from "@orrery/xmi";
import type { BlobName } from "../storage/state.js";

/** Revisions by id. Undefined stands for an object that is removed. */
export type Overlay = ReadonlyMap<string, Revision | undefined>;

/** What the revisions of a layer refer to outside their file. Both lists may have more than that. */
export interface OutsideLinks {
  readonly targets: readonly string[];
  /** The last names of the paths in their unresolved URIs. */
  readonly fileNames: readonly string[];
}

export interface Layer {
  /** It is undefined until the layer is saved. */
  name: BlobName | undefined;
  readonly size: number;
  readonly links: OutsideLinks;
  /** Returns null if the layer removes the object, and undefined if it says nothing about it. */
  get(id: string): Revision | null | undefined;
  all(): Overlay;
}

interface Header extends OutsideLinks {
  readonly count: number;
  readonly removed: readonly string[];
}

const ENTRY_BYTES = 12;

export class MemoryLayer implements Layer {
  name: BlobName | undefined;
  private foundLinks: OutsideLinks | undefined;

  /** `isBelow` tells whether the layers below this one have an object. */
  constructor(
    private readonly revisions: Overlay,
    private readonly isBelow: (id: string) => boolean = () => false,
  ) {}

  get size(): number {
    return this.revisions.size;
  }

  get links(): OutsideLinks {
    this.foundLinks ??= this.findLinks();
    return this.foundLinks;
  }

  get(id: string): Revision | null | undefined {
    return this.revisions.get(id) ?? (this.revisions.has(id) ? null : undefined);
  }

  all(): Overlay {
    return this.revisions;
  }

  private findLinks(): OutsideLinks {
    const targets = new Set<string>();
    const fileNames = new Set<string>();
    for (const revision of this.revisions.values()) {
      if (!revision || revision.class.isA(NODE_CLASS)) continue;
      for (const { feature, target } of linksOf(revision)) {
        if (feature !== RESOURCE && !this.revisions.get(target)) targets.add(target);
      }
      for (const uri of urisIn(revision)) fileNames.add(posix.basename(fileOfUri(uri)));
    }
    const isOutside = (id: string): boolean => this.revisions.has(id) || !this.isBelow(id);
    return { targets: [...targets].filter(isOutside), fileNames: [...fileNames] };
  }
}

export class StoredLayer implements Layer {
  private head: { header: Header; removed: Set<string>; index: Buffer; end: number } | undefined;
  private body: Buffer | undefined;
  private readonly decoded = new Map<string, Revision>();
  private whole: Overlay | undefined;

  constructor(
    readonly name: BlobName,
    private readonly file: string,
    private readonly source: { readonly metamodel: Metamodel },
  ) {}

  get size(): number {
    const { header } = this.readHead();
    return header.count + header.removed.length;
  }

  get links(): OutsideLinks {
    return this.readHead().header;
  }

  get(id: string): Revision | null | undefined {
    const { header, removed, index } = this.readHead();
    if (removed.has(id)) return null;
    if (this.whole) return this.whole.get(id);
    const known = this.decoded.get(id);
    if (known) return known;
    const hash = fnv1a(id);
    for (let at = firstAtLeast(index, header.count, hash); at < header.count; at++) {
      if (index.readUInt32LE(at * ENTRY_BYTES) !== hash) break;
      const bytes = this.readBody().subarray(
        index.readUInt32LE(at * ENTRY_BYTES + 4),
        index.readUInt32LE(at * ENTRY_BYTES + 8),
      );
      if (peekId(bytes) !== id) continue;
      const revision = decodeRevision(bytes, this.source.metamodel);
      this.decoded.set(id, revision);
      return revision;
    }
    return undefined;
  }

  all(): Overlay {
    if (this.whole) return this.whole;
    const { header, index } = this.readHead();
    const body = this.readBody();
    const ends = Uint32Array.from({ length: header.count }, (_, at) => index.readUInt32LE(at * ENTRY_BYTES + 8)).sort();
    const whole = new Map<string, Revision | undefined>(header.removed.map((id) => [id, undefined]));
    let start = 0;
    for (const end of ends) {
      const revision = decodeRevision(body.subarray(start, end), this.source.metamodel);
      whole.set(revision.id, revision);
      start = end;
    }
    this.whole = whole;
    return whole;
  }

  private readHead(): NonNullable<StoredLayer["head"]> {
    if (this.head) return this.head;
    const descriptor = openSync(this.file, "r");
    try {
      const read = (position: number, length: number): Buffer => {
        const bytes = Buffer.allocUnsafe(length);
        if (readSync(descriptor, bytes, 0, length, position) === length) return bytes;
        throw new OrreryError(
          "FAILED_PRECONDITION",
          `${this.file} is damaged. Clone again, and copy your files there.`,
        );
      };
      const length = read(0, 4).readUInt32LE();
      const header = JSON.parse(read(4, length).toString()) as Header;
      const index = read(4 + length, header.count * ENTRY_BYTES);
      this.head = { header, removed: new Set(header.removed), index, end: 4 + length + index.length };
      return this.head;
    } finally {
      closeSync(descriptor);
    }
  }

  private readBody(): Buffer {
    this.body ??= readFileSync(this.file).subarray(this.readHead().end);
    return this.body;
  }
}

export function encodeLayer(layer: Layer): Buffer {
  const removed: string[] = [];
  const bodies: Uint8Array[] = [];
  const entries: { hash: number; start: number; end: number }[] = [];
  let start = 0;
  for (const [id, revision] of layer.all()) {
    if (!revision) {
      removed.push(id);
      continue;
    }
    const bytes = encodeRevision(revision);
    bodies.push(bytes);
    entries.push({ hash: fnv1a(id), start, end: start + bytes.length });
    start += bytes.length;
  }
  const { targets, fileNames } = layer.links;
  const header = Buffer.from(JSON.stringify({ count: entries.length, removed, targets, fileNames } satisfies Header));
  const head = Buffer.alloc(4 + header.length + entries.length * ENTRY_BYTES);
  let offset = head.writeUInt32LE(header.length) + header.copy(head, 4);
  for (const entry of entries.sort((a, b) => a.hash - b.hash)) {
    offset = head.writeUInt32LE(entry.hash, offset);
    offset = head.writeUInt32LE(entry.start, offset);
    offset = head.writeUInt32LE(entry.end, offset);
  }
  return Buffer.concat([head, ...bodies]);
}

function firstAtLeast(index: Buffer, count: number, hash: number): number {
  let low = 0;
  let high = count;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (index.readUInt32LE(middle * ENTRY_BYTES) < hash) low = middle + 1;
    else high = middle;
  }
  return low;
}

function urisIn({ values }: State): string[] {
  const uris: string[] = [];
  const visit = (slot: Slot): void => {
    if (typeof slot !== "object") return;
    if (slot instanceof ExternalReference) uris.push(slot.uri);
    else if (slot instanceof Entry) visit(slot.value);
    else if (slot instanceof Sequence) slot.toArray().forEach(visit);
  };
  values.forEach(visit);
  return uris;
}
