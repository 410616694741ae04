import { Branches, PackageHistory, type Metamodel } from "@orrery/model";
import { historyMethods, pb, repositoryMethods } from "@orrery/protocol";
import type { Scope } from "../auth/scope.js";
import type { Store } from "../upstream/store.js";

export interface KnownMetamodel {
  /**
   * The classes and features of every version, under their newest names. If a point was given, the names are those at
   * that point.
   */
  readonly metamodel: Metamodel;
  /** The position of the head when the metamodel was read. */
  readonly position: number;
}

export async function readMetamodel(
  store: Store,
  scope: Scope,
  signal: AbortSignal,
  point?: pb.Point,
): Promise<KnownMetamodel> {
  const responses: pb.ListPackagesResponse[] = [];
  const request = pb.ListPackagesRequest.fromPartial({ history: true });
  for await (const response of store.read(scope, repositoryMethods.listPackages, request, signal))
    responses.push(response);
  const position = responses[0]?.position ?? 0;
  const hasEvolved = responses.some(({ versions }) => versions.length > 0);
  const listed = hasEvolved ? await store.ask(scope, historyMethods.listBranches, { all: true }, signal) : undefined;
  const branches = listed ? Branches.of(listed.branches, []) : Branches.INITIAL;
  const history = PackageHistory.of(responses, branches);
  return {
    metamodel: point ? history.at({ ...point, position: point.position || position }, branches) : history.any,
    position,
  };
}
