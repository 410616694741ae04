/**
 * References from one view of a resource set to another view, or to the set's files. They are stored as URIs, and read
 * as their target objects once those are loaded.
 */
import { ExternalReference, NODE_CLASS, type Feature } from "@orrery/model";
import type { Handle } from "./handle.js";
import { hasName } from "./has-name.js";

const holders = new WeakMap<ExternalReference, Handle>();

/** A reference that was made by assigning an object. Until it is stored, its URI follows that object when it moves. */
export class AssignedReference extends ExternalReference {
  constructor(
    readonly target: Handle,
    version: () => number,
    uriNow: () => string | undefined,
  ) {
    super(uriNow() ?? "", target.class?.qualifiedName);
    let known = { version: version(), uri: this.uri };
    const get = (): string => {
      if (known.version !== version()) known = { version: version(), uri: uriNow() ?? known.uri };
      return known.uri;
    };
    Object.defineProperty(this, "uri", { get });
    Object.defineProperty(this, "target", { enumerable: false });
  }
}

/** Returns the object that a reference was read from. A relative URI is resolved against that object's resource. */
export function holderOf(reference: ExternalReference): Handle | undefined {
  return holders.get(reference);
}

/** Returns the loaded object that a reference stands for, if there is one that fits the feature. */
export function loadedTarget(holder: Handle, feature: Feature, reference: ExternalReference): Handle | undefined {
  holders.set(reference, holder);
  const target =
    reference instanceof AssignedReference ? reference.target : holder.view?.surroundings?.find(holder, reference);
  return isPresent(target) && fitsReference(feature, target) ? target : undefined;
}

export function isPresent(handle: Handle | undefined): handle is Handle {
  return handle?.current !== undefined && handle.attached && handle.deletedAt === 0 && !handle.view?.closed;
}

export function fitsReference({ targetClass }: Feature, target: Handle): boolean {
  const type = target.read().class;
  return targetClass ? hasName(type, targetClass.qualifiedName) : !type.isA(NODE_CLASS);
}
