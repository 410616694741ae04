/** What a repository has beside its objects and locks. It is small and changes rarely, so every replica holds it. */
import { Branches, PackageHistory, type Metamodel, type RecordedMerge } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Sql } from "./database.js";
import { readMetadataEvents } from "./log.js";
import { securityAfter, UNSECURED, type Security } from "./security-metadata.js";
import { NO_UNITS, unitsAfter, type Units } from "./unit-metadata.js";
import { enforcementAfter, NO_ENFORCEMENT, type Enforcement } from "./validation-metadata.js";

export interface RepositoryMetadata {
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

export const EMPTY_METADATA: RepositoryMetadata = {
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

export function changesMetadata({ body }: pb.Event): boolean {
  if (body?.$case === "commit") {
    const { mergeSource, replay, fork, packages } = body.value;
    return !!(mergeSource ?? replay ?? fork ?? packages[0]);
  }
  return body?.$case !== "locksChanged" && body?.$case !== "repositoryChanged";
}

/** After an event that changes it. A commit comes without its changes. */
export function metadataAfter(metadata: RepositoryMetadata, event: pb.Event): RepositoryMetadata {
  const { position, body } = event;
  const branches = metadata.branches.with(event);
  const packages = metadata.packages.with(event, branches);
  let { merges, replays } = metadata;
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
    units: unitsAfter(metadata.units, event),
    enforcement: enforcementAfter(metadata.enforcement, event),
    security: securityAfter(metadata.security, event),
  };
}

/** Reads one repository's outline from its log, once and as far as anybody has asked. */
export class MetadataReader {
  private metadata = EMPTY_METADATA;

  constructor(
    private readonly sql: Sql,
    readonly repo: number,
  ) {}

  /** It may be later than asked for, which does no harm: numbers and ids are never reused. */
  async reach(position: number): Promise<RepositoryMetadata> {
    if (position <= this.metadata.position) return this.metadata;
    for (const event of await readMetadataEvents(this.sql, this.repo, this.metadata.position, position)) {
      // Another caller may have got further meanwhile.
      if (event.position > this.metadata.position) this.metadata = metadataAfter(this.metadata, event);
    }
    return this.metadata;
  }
}
