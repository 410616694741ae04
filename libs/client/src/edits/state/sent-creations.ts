import { Entry, ExternalReference, LargeValue, Sequence, type Draft, type Slot } from "@orrery/model";
import type { Handle } from "../../objects/handle.js";

/**
 * The new objects of a commit, as they were sent. The store logs most of them byte for byte, and in the same order, so
 * their drafts can become their revisions without being decoded again.
 */
export class SentCreations {
  private readonly handles: Handle[] = [];
  private readonly drafts: Draft[] = [];
  private readonly encoded: Uint8Array[] = [];
  private readonly confirmed: number[] = [];

  add(handle: Handle, draft: Draft, bytes: Uint8Array): void {
    if (draft.values.some(holdsLocal)) return;
    this.handles.push(handle);
    this.drafts.push(draft);
    this.encoded.push(bytes);
  }

  /**
   * Returns the changes of the commit's event that differ from what was sent, and remembers the others for `accept`.
   */
  others(logged: readonly Uint8Array[], idOf: (bytes: Uint8Array) => string): Uint8Array[] {
    let next = 0;
    return logged.filter((bytes) => {
      const handle = this.handles[next];
      if (!handle) return true;
      const same = handle.draft === this.drafts[next] && Buffer.compare(bytes, this.encoded[next] as Uint8Array) === 0;
      if (same) this.confirmed.push(next);
      if (same || idOf(bytes) === handle.id) next++;
      return !same;
    });
  }

  /** Turns the drafts of the confirmed creations into their revisions. */
  accept(): void {
    for (const index of this.confirmed) {
      const handle = this.handles[index] as Handle;
      const { class: type, values } = this.drafts[index] as Draft;
      handle.base = { id: handle.id, class: type, version: 1, values };
      handle.draft = undefined;
    }
  }
}

/**
 * Returns whether a value cannot be reused in a revision. In a draft, a large object may read a local file, and a URI
 * may follow its target. A stored value must do neither.
 */
function holdsLocal(slot: Slot): boolean {
  if (typeof slot !== "object") return false;
  if (slot instanceof Sequence) return slot.toArray().some(holdsLocal);
  return slot instanceof Entry
    ? holdsLocal(slot.value)
    : slot instanceof LargeValue || slot instanceof ExternalReference;
}
