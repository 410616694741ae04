import { hasCode, pb, repositoryMethods } from "@orrery/protocol";
import type { Scope } from "../auth/scope.js";
import type { Store } from "../upstream/store.js";

/** Returns the class numbers of objects, by id. An id that no object ever had is left out. */
export async function readClasses(
  store: Store,
  scope: Scope,
  base: pb.Point | undefined,
  ids: string[],
  signal: AbortSignal,
): Promise<Map<string, number>> {
  const classes = new Map<string, number>();
  const load = async (wanted: string[], position: number): Promise<void> => {
    const request = pb.LoadRequest.fromPartial({ ids: wanted, point: { branch: base?.branch, position } });
    for await (const { revisions } of store.read(scope, repositoryMethods.load, request, signal)) {
      for (const { id, classNumber } of revisions.map((bytes) => pb.Revision.decode(bytes)))
        classes.set(id, classNumber);
    }
  };
  if (ids.length > 0) await load(ids, 0);

  // A request that is sent again must get its first answer, even if the object has been deleted since.
  for (const object of ids.filter((id) => !classes.has(id))) {
    const request = pb.ListCommitsRequest.fromPartial({ object, limit: 1, point: { branch: base?.branch } });
    try {
      for await (const { commits } of store.read(scope, repositoryMethods.listCommits, request, signal)) {
        for (const deletion of commits) await load([object], deletion.position - 1);
      }
    } catch (error) {
      if (!hasCode(error, "NOT_FOUND")) throw error;
    }
    // The commit will be refused, so the others need not be looked for.
    if (!classes.has(object)) break;
  }
  return classes;
}
