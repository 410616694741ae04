/**
 * Finds the commits that set an object's values. It replays that object's own changes, which the table of revisions has
 * under its id, so neither the size of the model nor the length of the log matters.
 */
import { groupBy, applyEdits, Sequence, valueKey, type Delta, type Value } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";
import { decodeChangeRow } from "../../storage/revisions.js";

/** The object's creation is traced like a value, under a number that no feature has. */
export const CREATION = 0;

/** The positions of the commits through which a value came, from the last merge back to the commit that set it. */
export type Trail = number[];

/** A value, and the commit that wrote it on one line of history. An unset value is null here. */
interface Write {
  readonly value: Value;
  readonly position: number;
}

type Writes = ReadonlyMap<number, Sequence<Write>>;

interface Traced {
  readonly write: Write;
  readonly trail: Trail;
}

export class ValueOrigins {
  /** The source of each merge and pick, by the position of its commit. */
  private readonly sources = new Map<number, pb.Point>();
  private readonly writesAtSource = new Map<number, Writes>();

  /** The context must be one that reads everything. */
  constructor(
    private readonly context: ReadContext,
    private readonly id: string,
  ) {
    const { merges, replays, branches } = context.metadata;
    for (const { at, replay } of replays) if (!replay.revert) this.sources.set(at.position, replay.until as pb.Point);
    for (const { at, source } of merges) this.sources.set(at.position, source);
    // An import is one commit to its author, although the store may have split it into a side commit and a merge.
    for (const [position, { branch }] of this.sources)
      if (branches.get(branch)?.name === "") this.sources.delete(position);
  }

  /** Returns the trail of each value at a point, by the number of its feature and in the order of the values. */
  async at(point: pb.Point): Promise<Map<number, Trail[]>> {
    const trails = new Map<number, Trail[]>();
    for (const [feature, writes] of await this.replay(point)) {
      const traced = writes.toArray().map((write) => ({ write, trail: [write.position] }));
      await this.follow(feature, traced);
      trails.set(
        feature,
        traced.map(({ trail }) => trail),
      );
    }
    return trails;
  }

  /** Extends the trails of the values that a merge wrote. A value that its source lacks is the merge's own. */
  private async follow(feature: number, values: readonly Traced[]): Promise<void> {
    for (const [position, merged] of groupBy(values, ({ write }) => write.position)) {
      const source = this.sources.get(position);
      if (!source) continue;
      const writes = this.writesAtSource.get(position) ?? (await this.replay(source));
      this.writesAtSource.set(position, writes);
      // Of several equal entries in the source, the merge has brought the newest.
      const oldestFirst = (writes.get(feature)?.toArray() ?? []).toSorted((a, b) => a.position - b.position);
      const candidates = groupBy(oldestFirst, ({ value }) => valueKey(value));
      const found: Traced[] = [];
      for (const { write, trail } of merged.toReversed()) {
        const earlier = candidates.get(valueKey(write.value))?.pop();
        if (!earlier) continue;
        trail.push(earlier.position);
        found.push({ write: earlier, trail });
      }
      await this.follow(feature, found.reverse());
    }
  }

  /** Replays the object's changes on a point's own branch and on its ancestors before the fork. */
  private async replay(point: pb.Point): Promise<Writes> {
    const { metamodel } = this.context.metadata;
    const writes = new Map<number, Sequence<Write>>();
    for (const row of await this.context.atAny(point, metamodel).changesSince([this.id], 0)) {
      const { position } = row;
      const { kind, deltas } = decodeChangeRow(row, metamodel);
      if (kind !== "update") writes.clear();
      if (kind === "delete") continue;
      if (kind === "create") writes.set(CREATION, Sequence.of<Write>([{ value: null, position }]));
      for (const delta of deltas) {
        const { number } = delta.feature;
        writes.set(number, withDelta(writes.get(number) ?? Sequence.of<Write>([]), delta, position));
      }
    }
    return writes;
  }
}

/** An entry that only moves within its list keeps its commit. */
function withDelta(writes: Sequence<Write>, delta: Delta, position: number): Sequence<Write> {
  const written = (value: Value): Write => ({ value, position });
  if (!delta.edits) return Sequence.of([written(delta.value ?? null)]);
  return applyEdits(
    writes,
    delta.edits.map((edit) => ({ ...edit, values: edit.values.map(written) })),
  );
}
