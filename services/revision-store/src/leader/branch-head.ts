/**
 * The head of a branch while a group is changing it: the stored state, overlaid with the rows that the group will
 * write. Both the leader and a rebuild produce their rows here, from the effects alone, so the rows are a function of
 * the log.
 */
import { forEachInSlices } from "@orrery/io";
import { encodeRevision, type Class, type Metamodel, type Revision } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { lastCommits } from "../storage/log.js";
import { refKeysOf } from "../storage/ref-keys.js";
import { decodeChangeRow, revisionOf, type Revisions } from "../storage/revisions.js";
import type { ProjectedRows, RevisionRow, StreamedRows } from "../storage/rows.js";
import type { CachedObject, HeadCache } from "./head-cache.js";
import { rootRevision, type Effect, type Head, type LoggedChange, type ObjectAtHead, type Relocated } from "./head.js";
import { externalContainerOf, needsSnapshot, nodeNameOf, parentOf, samePlace, streamedRows } from "./revision-rows.js";

/** The effects of a commit that has been judged or read from the log. */
export interface CommitOutcome {
  /** The head that the commit applies to. */
  readonly head: BranchHead;
  readonly effects: readonly Effect[];
  /** The change of each effect, encoded as it is in the log. */
  readonly encoded: Uint8Array[];
  readonly relocated: readonly Relocated[];
  /**
   * Whether the rows of the new objects are generated only while they are written. Later commits could not see those
   * objects, so such a commit ends its group.
   */
  readonly streams?: boolean;
}

/** A lookup of this many ids probably concerns new objects, so a range probe is tried first. */
const MANY_IDS = 256;

export class BranchHead implements Head {
  readonly rows: ProjectedRows = { revisions: [], refs: [], residencyEnds: [] };
  streamed: StreamedRows | undefined;
  /**
   * Every object that the group has read or written, so that the cache is free to evict them meanwhile. The value is
   * undefined for an object that is known not to exist.
   */
  private readonly objects = new Map<string, CachedObject | undefined>();
  /** The pending rows that begin a residency which has not ended, by object id. */
  private readonly residencies = new Map<string, RevisionRow>();
  /** The authors of the pending commits, by position. */
  private readonly users = new Map<number, string>();
  private last: number | undefined;

  constructor(
    readonly branch: pb.Branch,
    /** The stored state of the branch, without the group's pending events. */
    readonly stored: Revisions,
    private readonly cache: HeadCache,
    private readonly currentMetamodel: () => Metamodel,
  ) {
    this.last = cache.lastCommits.get(branch.id);
  }

  get metamodel(): Metamodel {
    return this.currentMetamodel();
  }

  /** Returns the position of the last commit that this head includes, or 0. */
  async lastCommit(): Promise<number> {
    if (this.last === undefined) {
      const { sql, repo, lineage } = this.stored;
      const commits = await lastCommits(sql, repo, lineage.points);
      this.last = Math.max(0, ...commits.map(({ position }) => position));
    }
    return this.last;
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
          base: row.base,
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
      const change = decodeChangeRow(row, this.metamodel);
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

  async nodesNamed(folder: string, names: readonly string[]): Promise<string[]> {
    const wanted = new Set<string | null>(names);
    const pending = [...this.residencies.values()].filter((row) => row.home === folder && wanted.has(row.name));
    return [...new Set([...(await this.stored.nodesNamed(folder, names)), ...pending.map((row) => row.id)])];
  }

  /** Creates the root folder, which is the effect of a log's first event. */
  addRoot(): void {
    const root = rootRevision();
    this.addRow(1, root.id, root.class, "create", "", root, null);
  }

  /** Adds the rows of a commit. The objects that it changes must have been read through `get` before. */
  async addCommit(
    position: number,
    user: string,
    { effects, encoded, relocated, streams }: CommitOutcome,
  ): Promise<void> {
    const branch = this.branch.id;
    this.users.set(position, user);
    this.last = position;
    if (streams) this.streamed = streamedRows(branch, position, effects);
    await forEachInSlices(effects, ({ change, after, owningNode }, index) => {
      const { id, kind } = change;
      if (streams && kind === "create") return;
      const bytes = kind === "create" ? null : (encoded[index] as Uint8Array);
      this.addRow(position, id, change.class as Class, kind, owningNode, after, bytes);
      for (const target of refKeysOf(change)) this.rows.refs.push({ branch, target, source: id, position });
    });
    await forEachInSlices(relocated, ({ revision, owningNode }) => {
      this.addRow(position, revision.id, revision.class, "rehome", owningNode, revision, null);
    });
  }

  /** Copies this head's objects into the leader's cache. Call it only after the rows have been stored. */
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
    const name = entered ? nodeNameOf(after) : null;
    const container = entered ? externalContainerOf(after) : null;
    const base = before && after && !snapshot ? before.base : position;
    const changed = before && kind === "rehome" ? before.position : null;
    const row: RevisionRow = {
      branch: this.branch.id,
      id,
      class: type.number,
      position,
      base,
      changed,
      kind,
      home: owningNode,
      entered,
      until: null,
      name,
      container,
      parent: after && snapshot ? parentOf(after) : null,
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
        position: changed ?? position,
        base,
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
