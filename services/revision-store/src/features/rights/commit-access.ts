/**
 * Works out a user's access to the changes of many commits with a few queries for all of them. This lets a history
 * listing skip thousands of hidden commits quickly. A commit that may change what the user can read is left undecided,
 * and `limitCommit` then examines it by itself.
 */
import { mapInSlices } from "@orrery/io";
import { applyChange, decodeChange, decodeRevision, FOLDER_CLASS, lazyChangeOf, NODE_CLASSES } from "@orrery/model";
import type { Change, Class, Metamodel, Revision } from "@orrery/model";
import type { Place } from "@orrery/policy";
import { pb } from "@orrery/protocol";
import { Pacer } from "../../api/pacer.js";
import type { Revisions } from "../../storage/revisions.js";
import { branchPathOf } from "./access-view.js";
import { accessByPaths } from "./limited-changes.js";
import type { LimitedContext } from "./limited-reads.js";
import { PastPaths } from "./past-paths.js";

const { UNSPECIFIED, NONE } = pb.Access;

export interface LoggedCommit {
  readonly position: number;
  readonly commit: pb.Commit;
}

/** A changed object just before or just after its commit. */
interface ObjectVersion {
  readonly id: string;
  readonly position: number;
  readonly place: Place;
  /** This is undefined while the access depends on the object's values and those have not been read. */
  access: pb.Access | undefined;
}

interface PlacedChange {
  readonly type: Class;
  /** A creation or a deletion has one version, and an update has two. */
  readonly versions: readonly ObjectVersion[];
}

export class CommitAccess {
  private readonly paths: PastPaths;
  private readonly pacer: Pacer;
  private readonly closedPlaces = new WeakMap<Metamodel, WeakMap<Place, boolean>>();

  /** Prepares to decide the commits that lead up to `point`. */
  constructor(
    private readonly context: LimitedContext,
    point: pb.Point,
  ) {
    this.paths = new PastPaths(context.unlimited.atAny(point));
    this.pacer = new Pacer(context.signal);
  }

  /** Tells whether the paths that are logged with a commit prove that all of it is hidden, whatever it changed. */
  isPlainlyHidden({ position, commit: { branch, paths } }: LoggedCommit): boolean {
    const { metamodel } = this.context.unlimited.atAny({ branch, position });
    return paths.length > 0 && paths.every((path) => this.isClosed(this.placeOf(branch, path), metamodel));
  }

  /**
   * Takes commits newest first, and returns the access to each of their changes by position. Undecided commits are left
   * out.
   */
  async of(commits: readonly LoggedCommit[]): Promise<Map<number, pb.Access[]>> {
    const newest = commits[0];
    const oldest = commits.at(-1);
    if (!newest || !oldest) return new Map();
    const { unlimited } = this.context;
    const end = unlimited.atAny({ branch: newest.commit.branch, position: newest.position });
    const start = unlimited.atAny({ branch: oldest.commit.branch, position: oldest.position - 1 });
    if (start.metamodel === end.metamodel) return this.between(start, end, commits);
    // Changes can only be replayed under a single version of the packages, so the range is split where the version
    // changes.
    if (commits.length === 1) return new Map();
    const half = commits.length >> 1;
    return new Map([...(await this.of(commits.slice(0, half))), ...(await this.of(commits.slice(half)))]);
  }

  private async between(
    start: Revisions,
    end: Revisions,
    commits: readonly LoggedCommit[],
  ): Promise<Map<number, pb.Access[]>> {
    const decided = new Map<number, pb.Access[]>();
    const open = new Map<LoggedCommit, Change[]>();
    for (const logged of commits) {
      const { position, commit } = logged;
      const changes = await mapInSlices(commit.changes, (bytes) =>
        lazyChangeOf(bytes, this.context.metadata.metamodel),
      );
      const access = this.byLoggedPaths(logged, changes);
      if (access) decided.set(position, access);
      else open.set(logged, changes);
    }
    await this.paths.load([...open.values()].flat().map((x) => ({ id: x.id, classNumber: x.class?.number ?? 0 })));

    const placed = new Map<number, PlacedChange[]>();
    for (const [logged, changes] of open) {
      const all = await mapInSlices(changes, (change) => this.locate(change, logged, end.metamodel));
      if (all.every((change) => change !== undefined)) placed.set(logged.position, all);
    }
    const versions = [...placed.values()].flat().flatMap((change) => change.versions);
    const byValues = versions.filter(({ access }) => access === undefined);
    if (byValues.length > 0) await this.judgeByValues(byValues, start, end);
    for (const [position, changes] of placed) {
      const access = changes.map((change) => this.steadyAccess(change, end.metamodel));
      if (access.every((level) => level !== undefined)) decided.set(position, access);
    }
    return decided;
  }

  private byLoggedPaths({ position, commit }: LoggedCommit, changes: readonly Change[]): pb.Access[] | undefined {
    const { branch, paths } = commit;
    if (paths.length === 0) return undefined;
    const verdicts = new Map<Class | undefined, pb.Access>();
    for (const type of new Set(changes.map((change) => change.class))) {
      const access = accessByPaths(this.context, { branch, position }, paths, type?.number ?? 0);
      if (access === UNSPECIFIED) return undefined;
      verdicts.set(type, access);
    }
    return changes.map((change) => verdicts.get(change.class) as pb.Access);
  }

  private locate(change: Change, { position, commit }: LoggedCommit, metamodel: Metamodel): PlacedChange | undefined {
    const { id, kind } = change;
    const type = metamodel.class(change.class?.number ?? 0);
    if (!type) return undefined;
    const versions: ObjectVersion[] = [];
    const positions = { create: [position], update: [position - 1, position], delete: [position - 1] };
    for (const at of positions[kind]) {
      const path = this.paths.pathAt(id, at);
      if (path === undefined) return undefined;
      const place = this.placeOf(commit.branch, path);
      versions.push({ id, position: at, place, access: place.accessToClass(type) });
    }
    return { type, versions };
  }

  /** Decides the access that depends on values. It reads the objects once, at the start, and replays their changes. */
  private async judgeByValues(versions: ObjectVersion[], start: Revisions, end: Revisions): Promise<void> {
    const ids = [...new Set(versions.map(({ id }) => id))];
    const states = await start.get(ids);
    const rows = (await end.changesSince(ids, start.position)).sort((a, b) => b.position - a.position);
    for (const version of versions.sort((a, b) => a.position - b.position)) {
      for (let row = rows.at(-1); row && row.position <= version.position; row = rows.at(-1)) {
        rows.pop();
        const change = row.change && decodeChange(row.change, end.metamodel);
        if (row.snapshot) states.set(row.id, decodeRevision(row.snapshot, end.metamodel));
        else if (change?.kind === "update") states.set(row.id, applyChange(states.get(row.id), change));
      }
      version.access = version.place.accessTo(states.get(version.id) as Revision, version.position);
      await this.pacer.pause();
    }
  }

  /**
   * Returns the access if the change leaves it as it was, or undefined if it may show or hide the object or its
   * descendants.
   */
  private steadyAccess({ type, versions }: PlacedChange, metamodel: Metamodel): pb.Access | undefined {
    const [before, after = before] = versions as [ObjectVersion, ObjectVersion?];
    if (before.place.path === after.place.path) return before.access === after.access ? after.access : undefined;
    const staysHidden = type !== FOLDER_CLASS && versions.every(({ place }) => this.isClosed(place, metamodel));
    return staysHidden ? NONE : undefined;
  }

  /** Tells whether the user can read no object of any class at a place. */
  private isClosed(place: Place, metamodel: Metamodel): boolean {
    const known = this.closedPlaces.get(metamodel) ?? new WeakMap<Place, boolean>();
    const closed = known.get(place) ?? classesOf(metamodel).every((type) => place.accessToClass(type) === NONE);
    this.closedPlaces.set(metamodel, known.set(place, closed));
    return closed;
  }

  private placeOf(branch: number, path: string): Place {
    return this.context.policy.at(branchPathOf(this.context.metadata.branches, branch), path);
  }
}

function classesOf(metamodel: Metamodel): Class[] {
  const numbers = metamodel.packages.flatMap(({ classes }) => classes.map(({ number }) => number));
  return [...NODE_CLASSES, ...numbers.flatMap((number) => metamodel.class(number) ?? [])];
}
