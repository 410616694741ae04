/**
 * A repository's metadata is all of its state apart from objects and locks. It is small and changes rarely, so every
 * replica folds it from the log into memory. The tables call it the outline.
 */
import { Branches, PackageHistory, type Metamodel, type RecordedMerge } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Sql } from "./database.js";
import { readMetadataEvents } from "./log.js";
import { DEFAULT_PUBLISHING, publishingAfter, type Publishing } from "./publishing-metadata.js";
import { securityAfter, UNSECURED, type Security } from "./security-metadata.js";
import { NO_UNITS, unitsAfter, type Units } from "./unit-metadata.js";
import { enforcementAfter, NO_ENFORCEMENT, type Enforcement } from "./validation-metadata.js";

export interface RepositoryMetadata {
  /** The position of the last event that changed the metadata. */
  readonly position: number;
  readonly packages: PackageHistory;
  /** A metamodel that can decode the objects and changes of any point. `packages` gives the exact one for a point. */
  readonly metamodel: Metamodel;
  readonly branches: Branches;
  readonly merges: readonly RecordedMerge[];
  /** The commits that declared which other commits they merged or reverted. */
  readonly replays: readonly { readonly at: pb.Point; readonly replay: pb.Replay }[];
  readonly units: Units;
  readonly enforcement: Enforcement;
  readonly security: Security;
  readonly publishing: Publishing;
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
  publishing: DEFAULT_PUBLISHING,
};

export function changesMetadata({ body }: pb.Event): boolean {
  if (body?.$case === "commit") {
    const { mergeSource, replay, fork, packages } = body.value;
    return !!(mergeSource ?? replay ?? fork ?? packages[0]);
  }
  return body?.$case !== "locksChanged" && body?.$case !== "repositoryChanged";
}

/** Returns the metadata after an event for which `changesMetadata` is true. A commit's changes are not needed. */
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
    publishing: publishingAfter(metadata.publishing, event),
  };
}

/** Reads one repository's metadata from its log incrementally, as far as any caller has asked. */
export class MetadataReader {
  private metadata = EMPTY_METADATA;

  constructor(
    private readonly sql: Sql,
    readonly repo: number,
  ) {}

  /**
   * Returns the metadata at `position` or later. Later metadata does no harm, because numbers and ids are never reused.
   */
  async reach(position: number): Promise<RepositoryMetadata> {
    if (position <= this.metadata.position) return this.metadata;
    for (const event of await readMetadataEvents(this.sql, this.repo, this.metadata.position, position)) {
      // A concurrent caller may already have applied this event.
      if (event.position > this.metadata.position) this.metadata = metadataAfter(this.metadata, event);
    }
    return this.metadata;
  }
}
