/** New versions of registered packages (META-5). */
import { historyMethods, pb } from "@orrery/protocol";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";
import { areaTerms } from "../locks/areas.js";

/**
 * A package as `proto/orrery/v1/metamodel.proto` describes it.
 *
 * @interface
 */
export type Package = pb.Package;

/** A {@link Package} in which every field that has its default value can be omitted. */
export type PackageDescription = Parameters<typeof pb.Package.fromPartial>[0];

/**
 * The options of `session.evolvePackages`. A migration names its element as `Class`, `Class.feature`, `Enum` or
 * `Enum.literal`, using the names of the current version.
 */
export interface EvolveOptions extends CallOptions {
  /** The branch to commit on. The default is `MAIN`, or the branch of `area`. */
  readonly branch?: string | undefined;
  /** The id of a lock area. The commit is made as the holder of the area's locks, and keeps them. */
  readonly area?: string | undefined;
  /** The comment for the commit. */
  readonly comment?: string | undefined;
  /** Maps each renamed element to its new name. */
  readonly rename?: Readonly<Record<string, string>> | undefined;
  /** The classes whose objects are deleted, and the features and literals whose values are deleted. */
  readonly drop?: readonly string[] | undefined;
  /** The features whose values are converted to a new type or new bounds. */
  readonly convert?: readonly string[] | undefined;
  /** The features whose default changes, and whose objects are to keep the old default as their value. */
  readonly keep?: readonly string[] | undefined;
  /** If true, nothing is stored, and the result reports what the new versions would do. */
  readonly dryRun?: boolean | undefined;
}

/** A feature that has another default in the new version, and the objects that leave it unset. */
export interface ChangedDefault {
  /** The feature, as `Class.feature` in the previous version. */
  readonly feature: string;
  /** The default in the previous version, as readable text. */
  readonly before: string;
  /** The default in the new version, as readable text. */
  readonly after: string;
  /** The number of objects that leave the feature unset. */
  readonly objects: number;
  /** Whether these objects are given the old default as their value, and so read as before. */
  readonly kept: boolean;
}

/** The result of `session.evolvePackages`. */
export interface EvolveResult {
  /** The position of the commit, or of the head if nothing was stored. */
  readonly position: number;
  /** Whether a commit was stored. It is false for a dry run. */
  readonly stored: boolean;
  /** The URIs of the packages that have a new version. */
  readonly evolved: readonly string[];
  /** The number of objects that the migration created. */
  readonly created: number;
  /** The number of objects that the migration changed. */
  readonly changed: number;
  /** The number of objects that the migration deleted. */
  readonly deleted: number;
  /** The changed defaults that concern at least one object. */
  readonly defaults: readonly ChangedDefault[];
}

export async function evolvePackages(
  session: SessionState,
  packages: readonly PackageDescription[],
  options: EvolveOptions,
): Promise<EvolveResult> {
  const { comment, rename = {}, drop = [], convert = [], keep = [], dryRun = false, signal } = options;
  const { branch = "MAIN", locks } = await areaTerms(session, options);
  const { id } = (await session.currentBranches(signal)).requireNamed(branch);
  const migrations: pb.Migration[] = [
    ...Object.entries(rename).map(([element, value]) => ({ element, action: { $case: "rename" as const, value } })),
    ...drop.map((element) => ({ element, action: { $case: "drop" as const, value: true } })),
    ...convert.map((element) => ({ element, action: { $case: "convert" as const, value: true } })),
    ...keep.map((element) => ({ element, action: { $case: "keep" as const, value: true } })),
  ];
  const request = pb.EvolvePackagesRequest.fromPartial({
    branch: id,
    comment,
    locks,
    packages: [...packages],
    migrations,
    dryRun,
  });
  const response = await session.requireClient().append(historyMethods.evolvePackages, request, signal);
  const { position, commit, evolved, defaults } = response;
  const { created = 0, changed = 0, deleted = 0 } = commit ?? {};
  return { position, stored: commit !== undefined && !dryRun, evolved, created, changed, deleted, defaults };
}
