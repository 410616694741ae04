/** What a repository has beside its objects and locks. It is small and changes rarely, so every replica holds it. */
import { Branches, PackageHistory, type Metamodel, type RecordedMerge } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Sql } from "./database.js";
import { readOutlineEvents } from "./log.js";
import { securityAfter, UNSECURED, type Security } from "./security-metadata.js";
import { NO_UNITS, unitsAfter, type Units } from "./unit-metadata.js";
import { enforcementAfter, NO_ENFORCEMENT, type Enforcement } from "./validation-metadata.js";

export interface Outline {
  /** Of the last event that changed it. */
  readonly position: number;
  readonly packages: PackageHistory;
  /** Decodes the objects and changes of any point. For the classes of one point, see `packages`. */
  readonly metamodel: Metamodel;
  readonly branches: Branches;
  readonly merges: readonly RecordedMerge[];
  /** The commits that said which others they merged or reverted. */
  readonly replays: readonly { readonly at: pb.Point; readonly replay: pb.Replay }[];
  readonly units: Units;
  readonly enforcement: Enforcement;
  readonly security: Security;
}

export const EMPTY_OUTLINE: Outline = {
  position: 0,
  packages: PackageHistory.empty(),
  metamodel: PackageHistory.empty().any,
  branches: Branches.INITIAL,
  merges: [],
  replays: [],
  units: NO_UNITS,
  enforcement: NO_ENFORCEMENT,
  security: UNSECURED,
};

export function changesOutline({ body }: pb.Event): boolean {
  if (body?.$case === "commit") {
    const { mergeSource, replay, fork, packages } = body.value;
    return !!(mergeSource ?? replay ?? fork ?? packages[0]);
  }
  return body?.$case !== "locksChanged" && body?.$case !== "repositoryChanged";
}

/** After an event that changes it. A commit comes without its changes. */
export function outlineAfter(outline: Outline, event: pb.Event): Outline {
  const { position, body } = event;
  const branches = outline.branches.with(event);
  const packages = outline.packages.with(event, branches);
  let { merges, replays } = outline;
  if (body?.$case === "commit" && body.value.mergeSource) {
    merges = [...merges, { at: { branch: body.value.branch, position }, source: body.value.mergeSource }];
  }
  if (body?.$case === "commit" && body.value.replay) {
    replays = [...replays, { at: { branch: body.value.branch, position }, replay: body.value.replay }];
  }
  return {
    position,
    packages,
    get metamodel() {
      return packages.any;
    },
    merges,
    replays,
    branches,
    units: unitsAfter(outline.units, event),
    enforcement: enforcementAfter(outline.enforcement, event),
    security: securityAfter(outline.security, event),
  };
}

/** Reads one repository's outline from its log, once and as far as anybody has asked. */
export class OutlineReader {
  private outline = EMPTY_OUTLINE;

  constructor(
    private readonly sql: Sql,
    readonly repo: number,
  ) {}

  /** It may be later than asked for, which does no harm: numbers and ids are never reused. */
  async reach(position: number): Promise<Outline> {
    if (position <= this.outline.position) return this.outline;
    for (const event of await readOutlineEvents(this.sql, this.repo, this.outline.position, position)) {
      // Another caller may have got further meanwhile.
      if (event.position > this.outline.position) this.outline = outlineAfter(this.outline, event);
    }
    return this.outline;
  }
}
