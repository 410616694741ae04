/**
 * Splits an event of any size into parts that each fit in a NATS message, and joins them again. Changes stay encoded
 * unless one is too large for a part. Such a change is cut between list entries, and continues at the start of the next
 * part under the same id.
 */
import { encode, OrreryError, pb } from "@orrery/protocol";
import { peekId } from "./index.js";

export const MAX_PART_BYTES = 511 * 1024;
/** The size to which a part is filled. The rest is room for the header. */
const FILL_BYTES = 500 * 1024;
/** An upper bound for the tag and the length around a nested message. */
const FRAME_BYTES = 6;
/** An upper bound for the fields of a delta or an edit, without its values. */
const SHELL_BYTES = 24;

const BLANK = pb.Event.fromPartial({});

let stamp = { incarnation: "", bytes: new Uint8Array() as Uint8Array };

export function splitEvent(event: pb.Event): Uint8Array[] {
  const header = { ...event, part: 0, lastPart: 0, incarnation: "" };
  const blank = { ...BLANK, position: event.position };
  const parts = splitBody(event.body).map((body, index) => ({ ...(index === 0 ? header : blank), body }));
  const encoded = encodeNumbered(parts);
  if (encoded.every((part) => part.length <= MAX_PART_BYTES)) return encoded;
  return encodeNumbered(parts.flatMap(sliceIfLarge));
}

/** Adds the incarnation to an encoded part. Concatenated protobuf messages merge, so the part need not be decoded. */
export function withIncarnation(part: Uint8Array, incarnation: string): Uint8Array {
  if (stamp.incarnation !== incarnation) stamp = { incarnation, bytes: encode(pb.Event, { ...BLANK, incarnation }) };
  return Buffer.concat([part, stamp.bytes]);
}

/** Joins the parts of events. The parts must arrive in order. */
export class EventAssembler {
  private whole: pb.Event | undefined;
  private slices: Uint8Array[] = [];
  private position = 0;
  private nextPart = 0;

  /** Adds a part. Returns the whole event if this was its last part. */
  push(bytes: Uint8Array): pb.Event | undefined {
    const part = pb.Event.decode(bytes);
    if (part.part === 0) this.reset();
    else if (part.position !== this.position || part.part !== this.nextPart) {
      throw new OrreryError("INTERNAL", `Part ${part.part} of event ${part.position} came out of order.`);
    }
    this.position = part.position;
    this.nextPart = part.part + 1;

    const content = this.unslice(part);
    if (this.whole) joinBody(this.whole.body, content?.body);
    else this.whole = content;
    if (part.part < part.lastPart) return undefined;

    const { whole } = this;
    this.reset();
    return whole && Object.assign(whole, { part: 0, lastPart: 0, incarnation: part.incarnation });
  }

  /** Forgets an unfinished event. */
  reset(): void {
    this.whole = undefined;
    this.slices = [];
    this.nextPart = 0;
  }

  private unslice(part: pb.Event): pb.Event | undefined {
    if (part.body?.$case !== "slice") return part;
    this.slices.push(part.body.value.data);
    return part.body.value.last ? pb.Event.decode(Buffer.concat(this.slices.splice(0))) : undefined;
  }
}

function encodeNumbered(parts: readonly pb.Event[]): Uint8Array[] {
  return parts.map((event, part) => encode(pb.Event, { ...event, part, lastPart: parts.length - 1 }));
}

function sliceIfLarge(part: pb.Event): pb.Event[] {
  const bytes = encode(pb.Event, part);
  if (bytes.length + SHELL_BYTES <= MAX_PART_BYTES) return [part];
  return Array.from({ length: Math.ceil(bytes.length / FILL_BYTES) }, (_, index) => {
    const end = (index + 1) * FILL_BYTES;
    const value = { data: bytes.subarray(end - FILL_BYTES, end), last: end >= bytes.length };
    return { ...BLANK, position: part.position, body: { $case: "slice", value } };
  });
}

function splitBody(body: pb.Event["body"]): pb.Event["body"][] {
  switch (body?.$case) {
    case "commit":
      return pack(body.value.changes, (change) => change.length, splitChange).map((changes, index) => ({
        $case: "commit",
        value: { ...(index === 0 ? body.value : pb.Commit.fromPartial({})), changes },
      }));
    case "packagesRegistered":
      return pack(body.value.packages, (item) => encode(pb.Package, item).length, splitPackage).map(
        (packages, index) => ({
          $case: "packagesRegistered",
          value: { packages, dialects: index === 0 ? body.value.dialects : [] },
        }),
      );
    default:
      return [body];
  }
}

/**
 * Distributes items over parts. Each piece of a large item starts a new part, so it never shares one with the header.
 */
function pack<T>(items: readonly T[], sizeOf: (item: T) => number, split: (item: T) => T[]): T[][] {
  const parts = new Filler<T[]>(() => []);
  for (const item of items) {
    const size = sizeOf(item);
    if (size <= FILL_BYTES) parts.roomFor(size).push(item);
    else for (const piece of split(item)) parts.next(sizeOf(piece)).push(piece);
  }
  return parts.all;
}

/** A list of containers of limited size. New items go into the last one. */
class Filler<T> {
  readonly all: T[];
  private readonly create: () => T;
  private current: T;
  private used = 0;

  constructor(create: () => T) {
    this.create = create;
    this.current = create();
    this.all = [this.current];
  }

  roomFor(size: number): T {
    if (this.used > 0 && this.used + size > FILL_BYTES) return this.next(size);
    this.used += size + FRAME_BYTES;
    return this.current;
  }

  next(size: number): T {
    this.current = this.create();
    this.all.push(this.current);
    this.used = size + FRAME_BYTES;
    return this.current;
  }
}

function splitChange(bytes: Uint8Array): Uint8Array[] {
  const change = pb.ObjectChange.decode(bytes);
  const pieces = new Filler<pb.FeatureDelta[]>(() => []);
  for (const delta of change.deltas) {
    if (delta.edits.length === 0) pieces.roomFor(encode(pb.FeatureDelta, delta).length).push(delta);
    else spreadEdits(delta, pieces);
  }
  return pieces.all.map((deltas) => encode(pb.ObjectChange, { ...change, deltas }));
}

/** Splits a list delta. Each piece is a valid delta, which applies to the list as the previous piece left it. */
function spreadEdits(delta: pb.FeatureDelta, pieces: Filler<pb.FeatureDelta[]>): void {
  let open: pb.FeatureDelta | undefined;
  for (const edit of delta.edits) {
    for (const run of runsOf(edit)) {
      const deltas = pieces.roomFor(run.size + 2 * SHELL_BYTES);
      if (!open || deltas.at(-1) !== open) {
        open = { ...delta, edits: [], unset: false, wasUnset: delta.wasUnset && !open };
        deltas.push(open);
      }
      open.edits.push(run.edit);
    }
  }
  if (open) open.unset = delta.unset;
}

function runsOf(edit: pb.ListEdit): { edit: pb.ListEdit; size: number }[] {
  const runs = new Filler(() => ({ edit: { ...edit, values: [] as pb.Value[] }, size: 0 }));
  for (const [offset, value] of edit.values.entries()) {
    const size = encode(pb.Value, value).length;
    const run = runs.roomFor(size);
    if (run.size === 0) run.edit.index = indexAfter(edit, offset);
    run.edit.values.push(value);
    run.size += size + FRAME_BYTES;
  }
  return runs.all;
}

/**
 * Returns the index at which an edit continues after `count` of its values. A removal closes the gap, so its index does
 * not change.
 */
function indexAfter({ kind, index }: pb.ListEdit, count: number): number | undefined {
  return index === undefined || kind === pb.ListEditKind.REMOVE ? index : index + count;
}

function splitPackage(whole: pb.Package): pb.Package[] {
  const pieces = new Filler<pb.Package>(() => ({ ...whole, classes: [], dataTypes: [], annotations: [] }));
  for (const x of whole.annotations) pieces.roomFor(encode(pb.Annotation, x).length).annotations.push(x);
  for (const x of whole.classes) pieces.roomFor(encode(pb.Class, x).length).classes.push(x);
  for (const x of whole.dataTypes) pieces.roomFor(encode(pb.DataType, x).length).dataTypes.push(x);
  return pieces.all;
}

function joinBody(whole: pb.Event["body"], part: pb.Event["body"]): void {
  if (whole?.$case === "commit" && part?.$case === "commit") {
    extend(whole.value.changes, part.value.changes, joinChanges);
  } else if (whole?.$case === "packagesRegistered" && part?.$case === "packagesRegistered") {
    extend(whole.value.packages, part.value.packages, joinPackages);
  }
}

/**
 * Appends `more` to `items`. If the first new item continues the last old one, `join` returns the item that replaces
 * both.
 */
function extend<T>(items: T[], more: readonly T[], join: (last: T, next: T) => T | undefined): T[] {
  const last = items.at(-1);
  const next = more[0];
  const joined = last && next && join(last, next);
  if (joined) items[items.length - 1] = joined;
  for (const item of joined ? more.slice(1) : more) items.push(item);
  return items;
}

function joinChanges(last: Uint8Array, next: Uint8Array): Uint8Array | undefined {
  if (peekId(last) !== peekId(next)) return undefined;
  const change = pb.ObjectChange.decode(last);
  extend(change.deltas, pb.ObjectChange.decode(next).deltas, joinDeltas);
  return encode(pb.ObjectChange, change);
}

function joinDeltas(last: pb.FeatureDelta, next: pb.FeatureDelta): pb.FeatureDelta | undefined {
  if (last.feature !== next.feature) return undefined;
  return { ...last, unset: next.unset, edits: extend(last.edits, next.edits, joinEdits) };
}

function joinEdits(last: pb.ListEdit, next: pb.ListEdit): pb.ListEdit | undefined {
  if (last.kind !== next.kind || last.kind === pb.ListEditKind.MOVE) return undefined;
  if (next.index !== indexAfter(last, last.values.length)) return undefined;
  return { ...last, values: last.values.concat(next.values) };
}

function joinPackages(last: pb.Package, next: pb.Package): pb.Package | undefined {
  if (last.nsUri !== next.nsUri) return undefined;
  return {
    ...last,
    classes: last.classes.concat(next.classes),
    dataTypes: last.dataTypes.concat(next.dataTypes),
    annotations: last.annotations.concat(next.annotations),
  };
}
