/** The rules that decide what a row of `revisions` holds. */
import { containerOf, encodeRevision, NAME, NODE_CLASS, RESOURCE, singleOf, type Revision } from "@orrery/model";
import { refKeysOf } from "../storage/ref-keys.js";
import type { RefRow, RevisionRow, StreamedRows } from "../storage/rows.js";
import type { CachedObject } from "./head-cache.js";
import type { Effect } from "./head.js";

/**
 * About five changes of a single value. These three limits are part of the database's format: `verify` expects the rows
 * that they give, so other limits need a migration that rebuilds the projections.
 */
const MIN_CHANGE_BYTES_PER_SNAPSHOT = 160;
const CHANGE_SHARE_OF_SNAPSHOT = 1 / 4;
const MAX_CHANGES_PER_SNAPSHOT = 1000;

/** Returns generators for the rows of the objects that a large commit creates. */
export function streamedRows(branch: number, position: number, effects: readonly Effect[]): StreamedRows {
  function* revisions(): Iterable<RevisionRow> {
    for (const { change, after, owningNode } of effects) {
      if (change.kind !== "create" || !after) continue;
      yield {
        branch,
        id: after.id,
        class: after.class.number,
        position,
        base: position,
        changed: null,
        kind: "create",
        home: owningNode,
        entered: true,
        until: null,
        name: nodeNameOf(after),
        container: externalContainerOf(after),
        parent: parentOf(after),
        change: null,
        snapshot: encodeRevision(after),
      };
    }
  }
  function* refs(): Iterable<RefRow> {
    for (const { change } of effects) {
      if (change.kind !== "create") continue;
      for (const target of refKeysOf(change)) yield { branch, target, source: change.id, position };
    }
  }
  return { revisions: revisions(), refs: refs() };
}

/**
 * Tells whether a change should be stored with a snapshot of the whole object. The object is not encoded to decide
 * this, so a small change to a large object stays cheap.
 */
export function needsSnapshot({ snapshotBytes, changeBytes, changeCount }: CachedObject, change: Uint8Array): boolean {
  const enough = Math.max(MIN_CHANGE_BYTES_PER_SNAPSHOT, snapshotBytes * CHANGE_SHARE_OF_SNAPSHOT);
  return changeBytes + change.length >= enough || changeCount >= MAX_CHANGES_PER_SNAPSHOT;
}

/** Tells whether two revisions agree in the parts of their place other than the owning node. */
export function samePlace(a: Revision, b: Revision): boolean {
  return nodeNameOf(a) === nodeNameOf(b) && externalContainerOf(a) === externalContainerOf(b);
}

export function nodeNameOf(revision: Revision): string | null {
  return revision.class.isA(NODE_CLASS) ? ((singleOf(revision, NAME) as string | undefined) ?? "") : null;
}

/** Returns the container of a resource's root, or null if the object is no root or has no container. */
export function externalContainerOf(revision: Revision): string | null {
  return singleOf(revision, RESOURCE) === undefined ? null : ((containerOf(revision) as string | undefined) ?? null);
}

/** Returns the container of an object. A node has none here, since its owning node is its container. */
export function parentOf(revision: Revision): string | null {
  const container = revision.class.isA(NODE_CLASS) ? undefined : containerOf(revision);
  return typeof container === "string" ? container : null;
}
