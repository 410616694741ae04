/**
 * Settles one conflict for one side. What the model needs to stay whole follows the side: a kept object gets its
 * containers back, and one that goes takes the references to it along.
 */
import { CONTAINER, linksOf, parentOf, sameSlot, sameValue, singleOf, type Feature, type State } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { childrenOf, containersOf, settle, subtreeOf } from "../objects/attachment.js";
import type { Handle } from "../objects/handle.js";
import { Mend, PLACEMENT } from "../objects/mend.js";
import type { Contents } from "../views/contents.js";
import { fetchRevisions } from "../views/fetching.js";
import { complete } from "../views/loading.js";
import { Collisions, dismiss, isMoved, type Clash } from "./collisions.js";
import { dropReferencesTo } from "./references.js";
import { revive } from "./revival.js";

type Side = "mine" | "theirs";

/** The local side of a clash: as it is, if the program has gone on editing, else as it was. */
export function mineOf({ base, draft }: Handle, { kind, feature, mine }: Clash): State | undefined {
  if (!draft || !base) return draft ?? mine;
  const slot = feature ? base.class.slotOf(feature) : 0;
  return kind === "value" && sameSlot(draft.values[slot], base.values[slot]) ? mine : draft;
}

export class Settlement {
  /** The roots of what has been taken out, and of what has come back. */
  private readonly gone = new Set<Handle>();
  private readonly back = new Set<Handle>();

  constructor(
    private readonly view: Contents,
    private readonly handle: Handle,
    private readonly clash: Clash,
    private readonly signal: AbortSignal | undefined,
  ) {}

  async run(side: Side): Promise<void> {
    const { view, handle, clash } = this;
    if (!handle.hidden) await (side === "mine" ? this.keepMine() : this.takeTheirs());
    await this.tidy();
    dismiss(handle, (other) => other === clash);
    if (handle.deletedAt > 0) view.touched.delete(handle);
    const collisions = new Collisions(view, { user: clash.problem.user ?? "", position: clash.problem.position ?? 0 });
    collisions.reviewLinks();
    view.options.pathCache?.clear();
    view.watcher?.report();
    collisions.announce();
  }

  private async keepMine(): Promise<void> {
    const { view, handle, clash } = this;
    const { kind, feature, link } = clash;
    if (kind === "migrated") {
      const message = `${clash.problem.message}. Settle it as "theirs", and make the change again under the new version.`;
      throw new OrreryError("FAILED_PRECONDITION", message, { problems: [clash.problem] });
    }
    if (kind === "value") await this.assign([feature as Feature], mineOf(handle, clash) as State, "mine");
    else if (kind === "removed") this.keepRemoved();
    else if (kind === "cycle") await this.undoTheirMove();
    else if (kind === "object") await this.assignAll(handle.read(), "mine");
    else this.noteOrphans(await revive(view, link?.target ?? handle, this.signal), "mine");
  }

  private async takeTheirs(): Promise<void> {
    const { handle, clash } = this;
    const { base } = handle;
    const { kind, feature, link } = clash;
    if (kind === "deleted") return;
    if (kind === "removed" || kind === "cycle") return this.putBack(handle);
    if (link && (link.feature.many || !base)) return this.mend("theirs", (mend) => mend.disconnect(handle, link));
    if (kind === "migrated" && !base) {
      const features = feature ? [feature] : PLACEMENT;
      return this.mend("theirs", (mend) => features.forEach((each) => mend.assign(handle, each, undefined)));
    }
    if (!base) return;
    await (feature ? this.assign([link?.feature ?? feature], base, "theirs") : this.assignAll(base, "theirs"));
  }

  private async assignAll(state: State, side: Side): Promise<void> {
    const { handle } = this;
    const edited = (handle.draft?.deltas() ?? []).map(({ feature }) => feature);
    await this.assign(edited, state, side);
    dismiss(handle, ({ kind }) => kind === "value");
  }

  private async assign(features: readonly Feature[], state: State, side: Side): Promise<void> {
    const { view, handle, clash } = this;
    const rivals = [handle.base, clash.mine];
    const links = [handle.read(), ...rivals].flatMap((x) => (x ? linksOf<Handle>(x) : []));
    const partners = links.filter(({ feature }) => features.includes(feature)).map(({ target }) => target);
    await complete(view, partners, 0, this.signal);
    // The mend writes to the draft that `state` may be.
    const wanted = { class: state.class, values: [...state.values] };
    if (features.some((feature) => PLACEMENT.includes(feature))) {
      if (side === "theirs") this.putBack(handle);
      else this.mend(side, (mend) => mend.place(handle, wanted, rivals));
      dismiss(handle, ({ kind, feature }) => kind === "value" && PLACEMENT.includes(feature as Feature));
    }
    this.mend(side, (mend) => {
      for (const feature of features.filter((each) => !PLACEMENT.includes(each))) {
        mend.assign(handle, feature, wanted.values[wanted.class.slotOf(feature)], rivals);
      }
    });
    if (side === "theirs") this.back.add(handle);
  }

  /** To its committed place, after those of its committed containers that have been removed. */
  private putBack(handle: Handle): void {
    const line = [...handle.lineage(({ base }) => base && (parentOf(base) as Handle | undefined))].reverse();
    for (const each of line) {
      const { base, removed } = each;
      if (!base || !(removed || each === handle)) continue;
      this.mend("theirs", (mend) => mend.place(each, base));
      if (removed) this.back.add(each);
    }
  }

  private keepRemoved(): void {
    const { handle } = this;
    // They may have moved it out of the subtree that was removed, or moved something into it.
    const mend = new Mend();
    for (const link of linksOf<Handle>(handle.read())) {
      if (PLACEMENT.includes(link.feature) && link.target.attached) mend.disconnect(handle, link);
    }
    mend.publish();
    for (const child of childrenOf(handle)) if (child.parent === handle) settle(child);
    dismiss(handle, () => true);
    this.gone.add(handle);
  }

  /** If the cycle has no move of theirs that can be undone, it is the local one that gives way. */
  private async undoTheirMove(): Promise<void> {
    const { view, handle, signal } = this;
    const members = [...containersOf(handle)].filter((member) => !isMoved(member));
    const before = view.timeline.pointBefore(this.clash.problem.position ?? 0);
    const revisions = await fetchRevisions(view, { ids: members.map(({ id }) => id) }, before, signal);
    for (const old of revisions) {
      const member = members.find(({ id }) => id === old.id);
      if (!member || sameValue(singleOf(old, CONTAINER), singleOf(member.read(), CONTAINER))) continue;
      const parent = parentOf(old) as Handle;
      await complete(view, [parent], 0, signal);
      if (!parent.loaded || !parent.attached || containersOf(parent).has(member)) continue;
      return this.mend("mine", (mend) => mend.place(member, old));
    }
    this.putBack(handle);
  }

  private mend(side: Side, edit: (mend: Mend) => void): void {
    this.view.requireWritable();
    const mend = new Mend();
    edit(mend);
    const moved = mend.moved.filter((handle) => handle.attached || handle.parent);
    for (const handle of moved) if (handle.removed) this.back.add(handle);
    mend.publish();
    this.noteOrphans(moved, side);
  }

  /** What loses its place to their side returns to its committed one, if it has one. */
  private noteOrphans(moved: readonly Handle[], side: Side): void {
    for (const handle of moved.filter(({ attached }) => !attached)) {
      if (side === "theirs" && handle.base && !this.gone.has(handle)) {
        this.gone.add(handle);
        this.putBack(handle);
      } else this.gone.add(handle);
    }
  }

  private async tidy(): Promise<void> {
    const { view, signal } = this;
    const gone = [...this.gone].filter(({ attached }) => !attached);
    if (gone.length > 0) await dropReferencesTo(view, gone, signal);
    const back = [...this.back].filter(({ attached }) => attached);
    if (!view.touched.size || back.length === 0) return;
    const isLost = (target: Handle): boolean => !target.attached && !target.clashes;
    const mend = new Mend();
    for (const source of back
      .flatMap((root) => [...subtreeOf(root)])
      .filter((x) => x.loaded && x.attached && !x.hidden)) {
      for (const link of linksOf<Handle>(source.read())) if (isLost(link.target)) mend.disconnect(source, link);
    }
    mend.publish();
  }
}
