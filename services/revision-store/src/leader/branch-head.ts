/**
 * A branch's head as a group of events is changing it: the stored state, overlaid with the rows that the group will write.
 * The leader and a rebuild both make their rows here, from nothing but the effects, which follow from the log.
 */
import { setImmediate } from "node:timers/promises";
import {
  containerOf,
  creationOf,
  decodeChange,
  decodeRevision,
  encodeRevision,
  NAME,
  NODE_CLASS,
  RESOURCE,
  singleOf,
  type Change,
  type Class,
  type Metamodel,
  type Revision,
} from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { oneWayTargets, rootRevision, type Effect } from "../commit/judge/index.js";
import type { Relocated } from "../commit/judge/owning-nodes.js";
import { lastCommits } from "../storage/log.js";
import { externalKeys } from "../storage/ref-keys.js";
import { revisionOf, type Revisions } from "../storage/revisions.js";
import type { ProjectedRows, RefRow, RevisionRow, StreamedRows } from "../storage/rows.js";
import type { CachedObject, HeadCache } from "./head-cache.js";
import type { Head, LoggedChange, ObjectAtHead } from "./head.js";

export interface CommitOutcome {
  /** What it was judged against. */
  readonly head: BranchHead;
  readonly effects: readonly Effect[];
  /** The change of each effect, as it is in the log. */
  readonly encoded: Uint8Array[];
  readonly relocated: readonly Relocated[];
  /** The rows of its new objects are made while they are written, so no commit can follow it in its group. */
  readonly streams?: boolean;
}

const SMALL_OBJECT_BYTES = 1024;
const CHANGE_SHARE_OF_SNAPSHOT = 1 / 4;
const MAX_CHANGES_PER_SNAPSHOT = 1000;
/** From this many ids on, they are likely to be those of new objects. */
const MANY_IDS = 256;
const ITEMS_PER_SLICE = 4096;

export class BranchHead implements Head {
  readonly rows: ProjectedRows = { revisions: [], refs: [], residencyEnds: [] };
  streamed: StreamedRows | undefined;
  /** Everything read or written, so the cache may drop what it likes meanwhile. Undefined: it does not exist. */
  private readonly objects = new Map<string, CachedObject | undefined>();
  private readonly residencies = new Map<string, RevisionRow>();
  private readonly users = new Map<number, string>();
  private last: number | undefined;

  constructor(
    readonly branch: pb.Branch,
    /** Without what the group adds. */
    readonly stored: Revisions,
    private readonly cache: HeadCache,
    private readonly currentMetamodel: () => Metamodel,
  ) {
    this.last = cache.lastCommits.get(branch.id);
  }

  get metamodel(): Metamodel {
    return this.currentMetamodel();
  }

  /** The position of the last commit that it shows, or 0. */
  async lastCommit(): Promise<number> {
    const { sql, repo, lineage } = this.stored;
    return (this.last ??= Math.max(0, ...(await lastCommits(sql, repo, lineage.points)).map((x) => x.position)));
  }

  async get(ids: Iterable<string>): Promise<Map<string, ObjectAtHead>> {
    const found = new Map<string, ObjectAtHead>();
    const missing: string[] = [];
    for (const id of ids) {
      const object = this.objects.has(id) ? this.objects.get(id) : this.cache.get(this.branch.id, id);
      if (object) {
        this.objects.set(id, object);
        found.set(id, object);
      } else if (!this.objects.has(id)) missing.push(id);
    }
    if (missing.length === 0) return found;
    const possible = missing.length < MANY_IDS ? missing : await this.stored.withoutUnusedRanges(missing);
    for await (const page of this.stored.byId(possible)) {
      for (const row of page) {
        const object: CachedObject = {
          revision: revisionOf(row, this.metamodel),
          owningNode: row.owningNode,
          position: row.position,
          snapshotBytes: row.snapshot.length,
          changeBytes: row.changes.reduce((sum, change) => sum + change.length, 0),
          changeCount: row.changes.length,
        };
        this.objects.set(row.id, object);
        found.set(row.id, object);
      }
    }
    for (const id of possible) if (!found.has(id)) this.objects.set(id, undefined);
    return found;
  }

  async changesSince(ids: string[], position: number): Promise<Map<string, LoggedChange[]>> {
    const found = new Map<string, LoggedChange[]>();
    const add = (row: Pick<RevisionRow, "id" | "position" | "change" | "snapshot">, user: string): void => {
      const change = row.change
        ? decodeChange(row.change, this.metamodel)
        : creationOf(decodeRevision(row.snapshot as Uint8Array, this.metamodel));
      if (!found.has(row.id)) found.set(row.id, []);
      found.get(row.id)?.push({ change, position: row.position, user });
    };
    if (position < this.stored.position) {
      for (const row of await this.stored.changesSince(ids, position)) add(row, Buffer.from(row.author).toString());
    }
    const wanted = new Set(ids);
    for (const row of this.rows.revisions) {
      if (row.position <= position || row.kind === "rehome" || !wanted.has(row.id)) continue;
      add(row, this.users.get(row.position) ?? "");
    }
    return found;
  }

  async referrers(ids: string[]): Promise<string[]> {
    const wanted = new Set(ids);
    const pending = this.rows.refs.filter((ref) => wanted.has(ref.target)).map((ref) => ref.source);
    return [...new Set([...(await this.stored.referrers(ids)), ...pending])];
  }

  async nodesIn(folder: string, name?: string): Promise<string[]> {
    const pending = [...this.residencies.values()].filter(
      (row) => row.home === folder && row.name === (name ?? row.name),
    );
    return [...new Set([...(await this.stored.nodesIn(folder, name)), ...pending.map((row) => row.id)])];
  }

  pause(): Promise<void> {
    return setImmediate();
  }

  /** What the first event of a log does. */
  addRoot(): void {
    const root = rootRevision();
    this.addRow(1, root.id, root.class, "create", "", root, null);
  }

  /** The objects that the commit changes must have been read through `get`. */
  async addCommit(
    position: number,
    user: string,
    { effects, encoded, relocated, streams }: CommitOutcome,
  ): Promise<void> {
    const branch = this.branch.id;
    this.users.set(position, user);
    this.last = position;
    if (streams) this.streamed = streamedRows(branch, position, effects);
    for (const [index, { change, after, owningNode }] of effects.entries()) {
      const { id, kind } = change;
      if (streams && kind === "create") continue;
      const bytes = kind === "create" ? null : (encoded[index] as Uint8Array);
      this.addRow(position, id, change.class as Class, kind, owningNode, after, bytes);
      for (const target of refTargets(change)) this.rows.refs.push({ branch, target, source: id, position });
      if ((index + 1) % ITEMS_PER_SLICE === 0) await this.pause();
    }
    for (const [index, { revision, owningNode }] of relocated.entries()) {
      this.addRow(position, revision.id, revision.class, "rehome", owningNode, revision, null);
      if ((index + 1) % ITEMS_PER_SLICE === 0) await this.pause();
    }
  }

  /** To be called once the rows are stored. */
  updateCache(): void {
    for (const [id, object] of this.objects) this.cache.set(this.branch.id, id, object);
    if (this.last !== undefined) this.cache.lastCommits.set(this.branch.id, this.last);
  }

  private addRow(
    position: number,
    id: string,
    type: Class,
    kind: RevisionRow["kind"],
    owningNode: string,
    after: Revision | undefined,
    change: Uint8Array | null,
  ): void {
    const before = this.objects.get(id);
    const snapshot = after && (!before || !change || needsSnapshot(before, change)) ? encodeRevision(after) : null;
    const keepsPlace =
      before !== undefined &&
      after !== undefined &&
      before.owningNode === owningNode &&
      samePlace(before.revision, after);
    const entered = after !== undefined && !keepsPlace;
    const name = entered ? nameOf(after) : null;
    const container = entered ? externalContainerOf(after) : null;
    const row: RevisionRow = {
      branch: this.branch.id,
      id,
      class: type.number,
      position,
      kind,
      home: owningNode,
      entered,
      until: null,
      name,
      container,
      change,
      snapshot,
    };
    this.rows.revisions.push(row);
    if (before && !keepsPlace) this.endResidency(id, before.owningNode, position);
    if (entered) this.residencies.set(id, row);

    this.objects.set(
      id,
      after && {
        revision: after,
        owningNode,
        position: before && kind === "rehome" ? before.position : position,
        snapshotBytes: snapshot?.length ?? before?.snapshotBytes ?? 0,
        changeBytes: snapshot ? 0 : (before?.changeBytes ?? 0) + (change?.length ?? 0),
        changeCount: snapshot ? 0 : (before?.changeCount ?? 0) + 1,
      },
    );
  }

  private endResidency(id: string, owningNode: string, until: number): void {
    const pending = this.residencies.get(id);
    if (pending) pending.until = until;
    else this.rows.residencyEnds.push({ branch: this.branch.id, id, home: owningNode, until });
    this.residencies.delete(id);
  }
}

function refTargets({ id, kind, class: type, version, deltas }: Change): string[] {
  const change = { id, kind, class: type, version, deltas };
  const [inside, outside] = [oneWayTargets(change), externalKeys(change)];
  return outside.length > 0 ? inside.concat(outside) : inside;
}

function streamedRows(branch: number, position: number, effects: readonly Effect[]): StreamedRows {
  function* revisions(): Iterable<RevisionRow> {
    for (const { change, after, owningNode } of effects) {
      if (change.kind !== "create" || !after) continue;
      yield {
        branch,
        id: after.id,
        class: after.class.number,
        position,
        kind: "create",
        home: owningNode,
        entered: true,
        until: null,
        name: nameOf(after),
        container: externalContainerOf(after),
        change: null,
        snapshot: encodeRevision(after),
      };
    }
  }
  function* refs(): Iterable<RefRow> {
    for (const { change } of effects) {
      if (change.kind === "create")
        for (const target of refTargets(change)) yield { branch, target, source: change.id, position };
    }
  }
  return { revisions: revisions(), refs: refs() };
}

/** Decided without encoding the object, so a small change to a large one stays cheap. */
function needsSnapshot({ snapshotBytes, changeBytes, changeCount }: CachedObject, change: Uint8Array): boolean {
  return (
    snapshotBytes <= SMALL_OBJECT_BYTES ||
    changeBytes + change.length >= snapshotBytes * CHANGE_SHARE_OF_SNAPSHOT ||
    changeCount >= MAX_CHANGES_PER_SNAPSHOT
  );
}

function samePlace(a: Revision, b: Revision): boolean {
  return nameOf(a) === nameOf(b) && externalContainerOf(a) === externalContainerOf(b);
}

function nameOf(revision: Revision): string | null {
  return revision.class.isA(NODE_CLASS) ? ((singleOf(revision, NAME) as string | undefined) ?? "") : null;
}

function externalContainerOf(revision: Revision): string | null {
  return singleOf(revision, RESOURCE) === undefined ? null : ((containerOf(revision) as string | undefined) ?? null);
}
