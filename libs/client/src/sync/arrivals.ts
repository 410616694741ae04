import { changedLinks, CONTAINER, CONTENTS, RESOURCE, type Change } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Handle } from "../objects/handle.js";

/**
 * Works out what a view must load so that, after some changes, its objects still have their containers and contents.
 */
export class Arrivals {
  /** The ids of the new containers, which are loaded without their contents. */
  readonly objects: string[] = [];
  /** The ids of the objects that moved in, which are loaded with all of their contents. */
  readonly subtrees: string[] = [];

  /**
   * `changes` has the changes of loaded objects. The constructor adds to it the creation of each new object that these
   * changes put inside a loaded one, and the loop then visits those creations too.
   */
  constructor(changes: Map<Handle, Change>, creationOf: (id: string) => Change | undefined) {
    const above: Handle[] = [];
    /** For each new object, the loaded object that it is inside. */
    const hosts = new Map<Handle, Handle>();
    for (const [handle, { deltas }] of changes) {
      for (const { reference, target } of changedLinks<Handle>(deltas, "insert")) {
        if (reference === CONTAINER || reference === RESOURCE) {
          if (!target.loaded && !changes.has(target)) above.push(target);
        } else if (reference.containment || reference === CONTENTS) {
          const host = hosts.get(handle) ?? handle;
          const creation = target.loaded ? undefined : creationOf(target.id);
          if (creation) {
            hosts.set(target, host);
            changes.set(target, creation);
          } else if (!target.loaded || (target.base && isWhole(host) && !isWhole(target)))
            this.subtrees.push(target.id);
        }
      }
    }
    for (const handle of above) if (!changes.has(handle)) this.objects.push(handle.id);
  }

  get none(): boolean {
    return this.objects.length + this.subtrees.length === 0;
  }

  get requests(): Partial<pb.LoadRequest>[] {
    return [{ ids: this.objects }, { ids: this.subtrees, depth: -1 }];
  }
}

function isWhole(handle: Handle): boolean {
  return [...handle.lineage()].some(({ whole }) => whole);
}
