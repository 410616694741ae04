import { pb } from "@orrery/protocol";
import { describeHolder } from "./holdings.js";
import type { Holder, Lock } from "./table.js";

/** Collects changes to lock counts, grouped in the form that events use. */
export class Counts {
  private readonly groups = new Map<string, pb.LockCounts>();
  private last: pb.LockCounts | undefined;

  static freeing(locks: Iterable<Lock>): Counts {
    const counts = new Counts();
    for (const { id, type, count } of locks) counts.add(id, type, count, 0);
    return counts;
  }

  get empty(): boolean {
    return this.groups.size === 0;
  }

  add(id: string, type: pb.LockType, before: number, after: number): void {
    if (this.last?.type !== type || this.last.before !== before || this.last.after !== after) {
      const key = `${type} ${before} ${after}`;
      this.last = this.groups.get(key) ?? { type, before, after, ids: [] };
      this.groups.set(key, this.last);
    }
    this.last.ids.push(id);
  }

  changeOf(holder: Holder, { becomes, loss }: Partial<Pick<pb.LockChange, "becomes" | "loss">> = {}): pb.LockChange {
    const counts = [...this.groups.values()];
    return { holder: describeHolder(holder), counts, becomes, loss: loss ?? pb.LockLoss.UNSPECIFIED };
  }
}
