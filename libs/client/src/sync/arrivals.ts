import { changedLinks, CONTAINER, CONTENTS, RESOURCE, type Change } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Handle } from "../objects/handle.js";

/** What a view has to load so that, after some changes, its objects still have their containers and their contents. */
export class Arrivals {
  /** To be loaded without their contents. */
  readonly objects: string[] = [];
  readonly subtrees: string[] = [];

  /** `changes` are those of loaded objects. It gains the creations of the objects that they put inside these. */
  constructor(changes: Map<Handle, Change>, creationOf: (id: string) => Change | undefined) {
    const above: Handle[] = [];
    /** The loaded object that each new one is in. */
    const hosts = new Map<Handle, Handle>();
    for (const [handle, { deltas }] of changes) {
      for (const { reference, target } of changedLinks<Handle>(deltas, "insert")) {
        if (reference === CONTAINER || reference === RESOURCE) {
          if (!target.loaded && !changes.has(target)) above.push(target);
        } else if (reference.containment || reference === CONTENTS) {
          const host = hosts.get(handle) ?? handle;
          const creation = target.loaded ? undefined : creationOf(target.id);
          if (creation) hosts.set(target, host);
          if (creation) changes.set(target, creation);
          else if (!target.loaded || (target.base && isWhole(host) && !isWhole(target))) this.subtrees.push(target.id);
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
