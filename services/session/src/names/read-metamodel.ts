import { Metamodel } from "@orrery/model";
import { pb, repositoryMethods } from "@orrery/protocol";
import type { Scope } from "../scope.js";
import type { Store } from "../store.js";

/** The metamodel at the head. */
export async function readMetamodel(
  store: Store,
  scope: Scope,
  signal: AbortSignal,
): Promise<{ metamodel: Metamodel; position: number }> {
  const packages: pb.Package[] = [];
  let position = 0;
  for await (const response of store.read(
    scope,
    repositoryMethods.listPackages,
    pb.ListPackagesRequest.fromPartial({}),
    signal,
  )) {
    packages.push(...response.packages);
    position = response.position;
  }
  return { metamodel: Metamodel.EMPTY.with(packages), position };
}
