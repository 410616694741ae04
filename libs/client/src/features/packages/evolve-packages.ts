/** New versions of registered packages (META-5). */
import { historyMethods, pb } from "@orrery/protocol";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";
import { areaTerms } from "../locks/areas.js";

/** A package as `proto/orrery/v1/metamodel.proto` describes it. */
export type Package = pb.Package;

/** A `Package` in which whatever has its default can be left out. */
export type PackageDescription = Parameters<typeof pb.Package.fromPartial>[0];

/** Migrations name `Class`, `Class.feature`, `Enum` or `Enum.literal` as the present version has it. */
export interface EvolveOptions extends CallOptions {
  /** Default: `MAIN`. */
  readonly branch?: string | undefined;
  /** The lock area to commit in, on its branch. Its locks are kept. */
  readonly area?: string | undefined;
  readonly comment?: string | undefined;
  /** New names by old. */
  readonly rename?: Readonly<Record<string, string>> | undefined;
  /** Classes whose objects are deleted, and features and literals whose values are. */
  readonly drop?: readonly string[] | undefined;
  /** Features whose values are kept under a new type or new bounds. */
  readonly convert?: readonly string[] | undefined;
  /** Features whose default changes, and whose objects are to keep the old default as their value. */
  readonly keep?: readonly string[] | undefined;
  /** With true, nothing is stored, and the result says what the new versions would do. */
  readonly dryRun?: boolean | undefined;
}

/** A feature that has another default in the new version, and the objects that leave it unset. */
export interface ChangedDefault {
  /** The feature, as `Class.feature` in the version before. */
  readonly feature: string;
  /** What the objects read before and after the new version, as a person would say it. */
  readonly before: string;
  readonly after: string;
  /** How many objects leave the feature unset. */
  readonly objects: number;
  /** Whether they are given the old default as their value, and so read as before. */
  readonly kept: boolean;
}

export interface EvolveResult {
  /** Of the commit, or of the head if nothing was stored. */
  readonly position: number;
  readonly stored: boolean;
  /** The URIs of the packages that have a new version. */
  readonly evolved: readonly string[];
  /** How many objects the migration touched. */
  readonly created: number;
  readonly changed: number;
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
