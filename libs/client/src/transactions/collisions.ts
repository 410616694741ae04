/** Combines what others committed with a transaction's edits, and records what cannot be combined (OBJ-5, INV-9). */
import {
  changedLinks,
  CONTAINER,
  containerOf,
  decodeChange,
  describeValue,
  diffStates,
  Draft,
  isGuest,
  rebaseDeltas,
  sameValue,
  singleOf,
  type Delta,
  type Feature,
  type Link,
  type Revision,
  type State,
} from "@orrery/model";
import type { pb, Problem } from "@orrery/protocol";
import { containersOf } from "../objects/attachment.js";
import type { Handle } from "../objects/handle.js";
import { instanceOf } from "../objects/instance.js";
import { PLACEMENT } from "../objects/mend.js";
import { hasValue } from "../objects/writes.js";
import type { Contents } from "../views/contents.js";

export type ConflictKind = "value" | "object" | "removed" | "deleted" | "dangling" | "cycle" | "migrated";

export interface Clash {
  readonly kind: ConflictKind;
  readonly feature: Feature | undefined;
  /** The object just before the two sides met: as committed, and with the local edits. */
  readonly base: State | undefined;
  readonly mine: State | undefined;
  /** The one that dangles. */
  readonly link?: Link<Handle>;
  readonly problem: Problem;
}

/** What a transaction has done to an object: now, on its handle, or at a savepoint. */
export type LocalState = Pick<Handle, "base" | "draft" | "removed" | "deletedAt" | "clashes">;

export type Cause = Pick<pb.Event, "user" | "position">;

type Finding = Pick<Clash, "kind" | "link"> & { feature?: Feature; what: string; details?: Partial<Problem> };

export class Collisions {
  private readonly raised = new Set<Handle>();

  constructor(
    private readonly view: Contents,
    private readonly cause: Cause,
  ) {}

  /** Gives the deltas that listeners see. */
  update(handle: Handle, base: Revision, deltas: readonly Delta[]): readonly Delta[] {
    const { draft } = handle;
    for (const local of this.statesOf(handle)) this.rebase(handle, local, base, deltas);
    if (!draft || !handle.draft) return deltas;
    return this.view.listeners.has("change") ? diffStates(draft, handle.draft) : [];
  }

  delete(handle: Handle, deletedAt: number): void {
    for (const local of this.statesOf(handle).filter((state) => state.deletedAt === 0)) {
      local.clashes = undefined;
      if (!local.removed && local.draft?.changed) {
        this.raise(handle, local, { kind: "deleted", what: "you changed it, and it was deleted" });
      }
      Object.assign(local, { deletedAt, removed: false, draft: undefined });
    }
    handle.whole = false;
    if (!handle.clashes) this.view.touched.delete(handle);
  }

  /** The user may no longer read it. */
  hide(handle: Handle, stub: Revision): void {
    for (const local of this.statesOf(handle)) {
      const edited = local.removed || local.draft?.changed;
      Object.assign(local, { base: stub, draft: undefined, removed: false, clashes: undefined });
      if (edited) this.raise(handle, local, { kind: "object", what: "you changed it, and it was hidden from you" });
    }
  }

  /**
   * It is new, back, or has become readable. Both sides can bring back, or merge in, the same object. Gives the revision,
   * for the view to install.
   */
  create(handle: Handle, base: Revision): Revision {
    if (handle.hidden) handle.base = handle.clashes = undefined;
    else if (!handle.draft && handle.loaded) handle.base = undefined;
    if (!handle.draft && !handle.clashes && this.view.savepoints.length === 0) return base;
    this.view.revived.delete(handle);
    for (const local of this.statesOf(handle)) {
      const mine = local.draft ?? local.clashes?.[0]?.mine;
      if (local === handle && !mine) continue;
      const deltas = mine?.class === base.class ? diffStates(base, mine) : [];
      Object.assign(local, { base, deletedAt: 0, clashes: undefined, draft: draftOf(base, deltas) });
      if (local.draft) this.raise(handle, local, { kind: "object", what: "you added it, and it was added otherwise" });
    }
    return base;
  }

  /** Finds the edits of different objects that cannot both stand (TX-10), and forgets those that now can. */
  reviewLinks(afterDeletions = true): void {
    for (const handle of this.view.touched) {
      const { base, draft, removed, clashes } = handle;
      if (clashes) dismiss(handle, (clash) => !stillHolds(handle, clash));
      if (removed || !draft) continue;
      for (const link of afterDeletions ? changedLinks<Handle>(draft.deltas(), "insert") : []) {
        if (link.target.deletedAt === 0) continue;
        const { reference: feature, target } = link;
        const what = `it refers to ${target.id}, deleted`;
        this.raise(handle, handle, { kind: "dangling", feature, link, what, details: { target: target.id } });
      }
      if (base && isMoved(handle) && isInCycle(handle)) {
        this.raise(handle, handle, {
          kind: "cycle",
          feature: CONTAINER,
          what: "it would contain itself, after a move",
        });
      }
    }
  }

  /** A reference may come from an object that the view does not hold, so this reads the whole commit. */
  findNewReferrers(commit: pb.Commit): void {
    const { touched, savepoints, source } = this.view;
    const locals = [touched, ...savepoints.map(({ states }) => states.values())];
    if (!locals.some((states) => [...states].some(({ removed }) => removed))) return;
    for (const bytes of commit.changes) {
      const { id, deltas } = decodeChange(bytes, source.metamodel);
      for (const target of changedLinks(deltas, "insert").flatMap((link) => this.view.find(link.target) ?? [])) {
        for (const local of this.statesOf(target).filter(({ removed }) => removed)) {
          this.raise(target, local, { kind: "removed", what: `you removed it, and ${id} was made to refer to it` });
        }
      }
    }
  }

  /** To be called once the view has a new version of the metamodel, and before that commit's changes. */
  findMigrated(): void {
    const { touched, savepoints } = this.view;
    for (const handle of new Set([touched, ...savepoints.map(({ states }) => states.keys())].flatMap((x) => [...x]))) {
      for (const local of this.statesOf(handle)) {
        const { base, draft, removed } = local;
        if (!draft || removed) continue;
        if (!base && isGuest(draft.class)) {
          this.raise(handle, local, { kind: "migrated", what: "you created it, and its class was dropped" });
          continue;
        }
        for (const { feature } of draft.deltas().filter((delta) => isGuest(draft.class, delta.feature))) {
          this.raise(handle, local, {
            kind: "migrated",
            feature,
            what: "you changed it, and the feature was migrated",
          });
        }
      }
    }
  }

  announce(): void {
    for (const handle of this.raised) this.view.listeners.emit("conflict", { object: instanceOf(handle) });
  }

  private statesOf(handle: Handle): LocalState[] {
    const { savepoints } = this.view;
    return savepoints.length === 0 ? [handle] : [handle, ...savepoints.flatMap((x) => x.states.get(handle) ?? [])];
  }

  private rebase(handle: Handle, local: LocalState, base: Revision, theirs: readonly Delta[]): void {
    if (local.removed && theirs.length > 0)
      this.raise(handle, local, { kind: "removed", what: "you removed it, and it was changed" });
    const mine = local.draft?.deltas();
    let draft: Draft | undefined;
    if (mine?.length && local.base) {
      const { deltas, clashes } = rebaseDeltas(local.base, theirs, mine);
      for (const { earlier, later } of clashes) {
        const { feature } = later;
        if (local.removed && PLACEMENT.includes(feature)) continue;
        if (isGuest(base.class, feature)) continue;
        const details = { mine: describeValue(feature, later.value), theirs: describeValue(feature, earlier.value) };
        const what = `you set ${details.mine}, and it was set to ${details.theirs}`;
        this.raise(handle, local, { kind: "value", feature, what, details });
      }
      if (this.view.mode === "object" && !local.removed && theirs.length > 0) {
        this.raise(handle, local, { kind: "object", what: "you changed it, and it was changed" });
      }
      draft = draftOf(base, deltas);
    }
    local.base = base;
    local.draft = draft;
  }

  private raise(handle: Handle, local: LocalState, { kind, feature, link, what, details }: Finding): void {
    const same = (x: Clash): boolean => x.kind === kind && x.feature === feature && x.link?.target === link?.target;
    const known = local.clashes?.find(same);
    if (known && kind !== "value") return;
    const { user, position } = this.cause;
    const by = `${user ? ` by ${user}` : ""} in commit ${position}`;
    const message = `${handle.toString()}${feature ? `, ${feature.name}` : ""}: ${what}${by}`;
    const problem = { message, object: handle.id, feature: feature?.name, user, position, ...details };
    const clash = { kind, feature, link, base: known?.base ?? local.base, mine: local.draft ?? local.base, problem };
    if (local === handle && !handle.clashes) this.raised.add(handle);
    if (local === handle) this.view.watcher?.note([handle]);
    local.clashes = [...(local.clashes ?? []).filter((other) => other !== known), clash];
  }
}

export function dismiss(handle: Handle, which: (clash: Clash) => boolean): void {
  const left = handle.clashes?.filter((clash) => !which(clash));
  handle.clashes = left?.length ? left : undefined;
  handle.view?.watcher?.note([handle]);
}

export function draftOf(base: State, deltas: readonly Delta[]): Draft | undefined {
  if (deltas.length === 0) return undefined;
  const draft = new Draft(base);
  for (const delta of deltas) draft.apply(delta);
  return draft;
}

/** Whether the transaction has given it another container. */
export function isMoved({ base, draft }: Handle): boolean {
  return draft !== undefined && !(base && sameValue(singleOf(draft, CONTAINER), singleOf(base, CONTAINER)));
}

function isInCycle(handle: Handle): boolean {
  const container = containerOf(handle.read()) as Handle | undefined;
  return container !== undefined && containersOf(container).has(handle);
}

function stillHolds(handle: Handle, { kind, link }: Clash): boolean {
  if (link) return !handle.removed && link.target.deletedAt > 0 && hasValue(handle.read(), link);
  if (kind === "cycle") return !handle.removed && isMoved(handle) && isInCycle(handle);
  return kind !== "removed" || handle.removed;
}
