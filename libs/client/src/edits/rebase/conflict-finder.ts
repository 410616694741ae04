/**
 * Rebases a transaction's edits on other clients' commits, and records what cannot be combined (OBJ-5, INV-9).
 *
 * An edited object has one local state on its handle, and one more in each savepoint that includes it. Every change is
 * applied to all of them, so each state has its own conflicts, and a rollback to a savepoint restores exactly those.
 */
import {
  boundOf,
  changedLinks,
  CONTAINER,
  containerOf,
  describeFeature,
  describeRivals,
  diffStates,
  holdsValue,
  isLayoutDelta,
  isRetired,
  keysOf,
  labelWithId,
  listOf,
  overfilled,
  rebaseDeltas,
  RELINKED,
  type Delta,
  type Draft,
  type Feature,
  type Revision,
  type State,
} from "@orrery/model";
import type { pb, Problem } from "@orrery/protocol";
import { PLACEMENT } from "../../objects/conflict-edit.js";
import type { ConflictRecord, Handle } from "../../objects/handle.js";
import { instanceOf } from "../../objects/instance.js";
import { containersOf } from "../../objects/subtrees.js";
import { addToGroup } from "../../support/groups.js";
import type { EditableView } from "../state/editable-view.js";
import { dismiss, draftOf, isMoved, type LocalState } from "../state/local-state.js";
import type { Referral } from "./removals.js";
import type { SharedKey } from "./shared-keys.js";

/** The commit that causes a conflict. */
export interface Cause extends Pick<pb.Event, "user" | "position"> {
  /** The position at which the view first met the conflict, if that is not the commit's position. */
  readonly since?: number;
  /** Whether the commit stores another copy of the transaction's saved edits. */
  readonly isCopy?: boolean;
}

type Finding = Pick<ConflictRecord, "kind" | "link" | "key"> & {
  feature?: Feature | undefined;
  what: string;
  details?: Partial<Problem>;
};

const MAX_LISTED_REFERRALS = 10;

export class ConflictFinder {
  private readonly raised = new Set<Handle>();

  constructor(
    private readonly view: EditableView,
    private readonly cause: Cause,
    /** Returns the state of an object that the commit creates, which the view does not have yet. */
    private readonly createdState: (id: string) => State | undefined = () => undefined,
  ) {}

  /** Rebases an object's edits on its new revision, and returns the deltas that listeners should see. */
  update(handle: Handle, base: Revision, deltas: readonly Delta[]): readonly Delta[] {
    const { draft } = handle;
    for (const local of this.statesOf(handle)) this.rebase(handle, local, base, deltas);
    if (!draft || !handle.draft) return deltas;
    return this.view.listeners.has("change") ? diffStates(draft, handle.draft) : [];
  }

  delete(handle: Handle, deletedAt: number): void {
    for (const local of this.statesOf(handle).filter((state) => state.deletedAt === 0)) {
      local.conflicts = undefined;
      if (!local.removed && local.draft?.changed) {
        this.raise(handle, local, {
          kind: "deleted",
          what: `you changed it (${featuresOf(local.draft.deltas())}), and it was deleted`,
        });
      }
      Object.assign(local, { deletedAt, removed: false, draft: undefined });
    }
    handle.whole = false;
    if (!handle.conflicts) this.view.objects.untouch(handle);
  }

  /** Replaces an object that the user may no longer read with its stub. */
  hide(handle: Handle, stub: Revision): void {
    for (const local of this.statesOf(handle)) {
      const edited = local.removed || local.draft?.changed;
      Object.assign(local, { base: stub, draft: undefined, removed: false, conflicts: undefined });
      if (edited) this.raise(handle, local, { kind: "object", what: "you changed it, and it was hidden from you" });
    }
  }

  /**
   * Handles an object that is new, has been restored, or has become readable. The transaction may have restored or
   * merged in the same object. Returns the revision, for the view to install.
   */
  create(handle: Handle, base: Revision): Revision {
    if (handle.hidden) {
      handle.base = undefined;
      handle.conflicts = undefined;
    } else if (!handle.draft && handle.loaded) handle.base = undefined;
    if (!handle.draft && !handle.conflicts && this.view.edits.savepoints.length === 0) return base;
    this.view.edits.forgetRevival(handle);
    for (const local of this.statesOf(handle)) {
      const mine = local.draft ?? local.conflicts?.[0]?.mine;
      if (local === handle && !mine) continue;
      const deltas = mine?.class === base.class ? diffStates(base, mine) : [];
      Object.assign(local, { base, deletedAt: 0, conflicts: undefined, draft: draftOf(base, deltas) });
      if (local.draft) this.raise(handle, local, { kind: "object", what: "you added it, and it was added otherwise" });
    }
    return base;
  }

  /** Finds dangling references and containment cycles (TX-10), and dismisses the conflicts that no longer apply. */
  reviewLinks(afterDeletions = true): void {
    for (const handle of this.view.objects.touched) {
      const { base, draft, removed, conflicts } = handle;
      if (conflicts) dismiss(handle, (conflict) => !stillHolds(handle, conflict));
      if (removed || !draft) continue;
      for (const link of afterDeletions ? changedLinks<Handle>(draft.deltas(), "insert") : []) {
        if (link.target.deletedAt === 0) continue;
        const { reference: feature, target } = link;
        const what = `it refers to ${labelOfHandle(target)}, deleted`;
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

  /**
   * Raises conflicts for the commit's links to removed objects. Call it before applying the changes, which may move
   * those objects.
   */
  noteReferrals(referrals: readonly Referral[], labelOf: (id: string) => string): void {
    const byTarget = new Map<Handle, string[]>();
    for (const { source, reference, target } of referrals) {
      const how = reference === CONTAINER ? "was put into it" : `was made to refer to it (${reference.name})`;
      const text = `${labelOf(source)} ${how}`;
      addToGroup(byTarget, target, text);
    }
    for (const [target, texts] of byTarget) {
      const more =
        texts.length > MAX_LISTED_REFERRALS
          ? [`${texts.length - MAX_LISTED_REFERRALS} more links to it were made`]
          : [];
      const what = `you removed it, and ${[...texts.slice(0, MAX_LISTED_REFERRALS), ...more].join(" and ")}`;
      for (const local of this.statesOf(target))
        if (local.removed) this.raise(target, local, { kind: "removed", what });
    }
  }

  /** Raises conflicts for duplicate keys. Call it after applying the commit's changes, with the objects loaded. */
  noteSharedKeys(conflicts: readonly SharedKey[]): void {
    for (const { savepoint, handle, key, rival, what } of conflicts) {
      const unedited = { base: handle.base, draft: undefined, removed: false, deletedAt: 0, conflicts: undefined };
      if (!savepoint) this.view.objects.touch(handle);
      else if (!savepoint.states.has(handle)) savepoint.states.set(handle, unedited);
      const feature = this.view.metamodel.feature(key.features[0].number);
      const finding: Finding = { kind: "key", feature, key: key.text, what, details: { target: rival } };
      this.raise(handle, savepoint?.states.get(handle) ?? handle, finding);
    }
  }

  /**
   * Raises conflicts for edits of migrated features. Call it after the view has switched to the new metamodel, and
   * before applying that commit's changes.
   */
  findMigrated(): void {
    const { touched } = this.view.objects;
    const { savepoints } = this.view.edits;
    for (const handle of new Set([touched, ...savepoints.map(({ states }) => states.keys())].flatMap((x) => [...x]))) {
      for (const local of this.statesOf(handle)) {
        const { base, draft, removed } = local;
        if (!draft || removed) continue;
        if (!base && isRetired(draft.class)) {
          this.raise(handle, local, { kind: "migrated", what: "you created it, and its class was dropped" });
          continue;
        }
        for (const { feature } of draft.deltas().filter((delta) => isRetired(draft.class, delta.feature))) {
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

  private labelOf(id: string): string {
    const state = this.view.objects.find(id)?.current ?? this.createdState(id);
    return state ? labelWithId(id, state) : id;
  }

  private statesOf(handle: Handle): LocalState[] {
    const { savepoints } = this.view.edits;
    return savepoints.length === 0 ? [handle] : [handle, ...savepoints.flatMap((x) => x.states.get(handle) ?? [])];
  }

  private rebase(handle: Handle, local: LocalState, base: Revision, theirs: readonly Delta[]): void {
    const isChanged = !theirs.every(isLayoutDelta);
    if (local.removed && isChanged)
      this.raise(handle, local, {
        kind: "removed",
        what: `you removed it, and it was changed (${featuresOf(theirs)})`,
      });
    const mine = local.draft?.deltas();
    let draft: Draft | undefined;
    if (mine?.length && local.base) {
      const { isCopy } = this.cause;
      const rebased = rebaseDeltas(local.base, theirs, mine, isCopy);
      const { deltas, conflicts: contested, overfilled: full, relinked } = rebased;
      for (const { feature, earlier, later } of contested) {
        if (local.removed && PLACEMENT.includes(feature)) continue;
        if (isRetired(base.class, feature)) continue;
        const [own, other] = describeRivals(feature, later, earlier, (id) => this.labelOf(id));
        const [ownById, otherById] = describeRivals(feature, later, earlier);
        const what = `you set ${own}, and it was set to ${other}`;
        this.raise(handle, local, { kind: "value", feature, what, details: { mine: ownById, theirs: otherById } });
      }
      for (const feature of relinked) this.raise(handle, local, { kind: "value", feature, what: RELINKED });
      for (const feature of full) {
        const what = `it takes at most ${boundOf(feature)} values, and others were added`;
        this.raise(handle, local, { kind: "bound", feature, what });
      }
      if (this.view.edits.mode === "object" && !local.removed && isChanged && !isCopy) {
        const what = `you changed it (${featuresOf(mine)}), and it was changed (${featuresOf(theirs)})`;
        this.raise(handle, local, { kind: "object", what });
      }
      draft = draftOf(base, deltas);
    }
    local.base = base;
    local.draft = draft;
  }

  private raise(handle: Handle, local: LocalState, { kind, feature, link, key, what, details }: Finding): void {
    const same = (x: ConflictRecord): boolean =>
      x.kind === kind && x.feature === feature && x.link?.target === link?.target && x.key === key;
    const known = local.conflicts?.find(same);
    if (known && kind !== "value") return;
    const { user, position } = this.cause;
    const by = describeCause(this.cause);
    const state = local.draft ?? local.base;
    const label = state ? labelWithId(handle.id, state) : handle.toString();
    const message = `${label}${feature ? `, ${feature.name}` : ""}: ${what}${by}`;
    const problem = { message, object: handle.id, feature: feature?.name, user, position, ...details };
    const since = known?.since ?? this.cause.since ?? position;
    const conflict = { kind, feature, link, key, since, base: known?.base ?? local.base, mine: state, problem };
    if (local === handle && !handle.conflicts) this.raised.add(handle);
    if (local === handle) this.view.watcher?.note([handle]);
    local.conflicts = [...(local.conflicts ?? []).filter((other) => other !== known), conflict];
  }
}

/** Returns the end of a conflict's message, which names the user and the commit. */
export function describeCause({ user, position }: Cause): string {
  return `${user ? ` by ${user}` : ""} in commit ${position}`;
}

function isInCycle(handle: Handle): boolean {
  const container = containerOf(handle.read()) as Handle | undefined;
  return container !== undefined && containersOf(container).has(handle);
}

function labelOfHandle({ id, current }: Handle): string {
  return current ? labelWithId(id, current) : id;
}

function featuresOf(deltas: readonly Delta[]): string {
  return deltas.map(({ feature }) => describeFeature(feature)).join(", ");
}

/** Returns whether an object may have a key. An object that is not loaded is assumed to have it. */
function mayHaveKey(handle: Handle | undefined, text: string | undefined): boolean {
  if (handle && (handle.deletedAt > 0 || !handle.attached)) return false;
  return !handle?.current || keysOf(handle.current).some((key) => key.text === text);
}

/** Returns whether a conflict still applies after later edits and commits. */
export function stillHolds(handle: Handle, { kind, feature, link, key, problem }: ConflictRecord): boolean {
  if (kind === "key") return [handle, handle.view?.objects.find(problem.target ?? "")].every((x) => mayHaveKey(x, key));
  if (kind === "bound" && feature) {
    const list = feature.group ?? feature;
    return overfilled(list, listOf(handle.read(), list)).includes(feature);
  }
  if (link) return !handle.removed && link.target.deletedAt > 0 && holdsValue(handle.read(), link);
  if (kind === "cycle") return !handle.removed && isMoved(handle) && isInCycle(handle);
  return kind !== "removed" || handle.removed;
}
