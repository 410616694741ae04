/**
 * References that cross from one view of a resource set to another, or to its files. They are stored as URIs, and show
 * as their objects once those are loaded. Objects read and write every value through here.
 */
import { CONTENTS, ExternalReference, NODE_CLASS, type Feature, type Value } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { findHandle, type Handle } from "./handle.js";
import { toPublic, toStored } from "./stored-values.js";
import { hasName } from "../features/typed/guards.js";
import type { Contents } from "../api/view-core.js";

/** What the objects of a view need of its resource set. */
export interface Surroundings {
  /** The views and files that an object is in, or could be attached to. */
  ownersOf(object: Handle): Contents[];
  referenceTo(holder: Handle, target: Handle): ExternalReference;
  /** It never loads. */
  find(holder: Handle, reference: ExternalReference): Handle | undefined;
}

const enclosed = new WeakMap<Contents, Surroundings>();
const holders = new WeakMap<ExternalReference, Handle>();

export function enclose(view: Contents, surroundings: Surroundings | undefined): void {
  if (surroundings) enclosed.set(view, surroundings);
  else enclosed.delete(view);
}

/** A reference that was made from its object. Its URI follows that object until it is written. */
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

/** The object that it was read from, which a relative URI starts at. */
export function holderOf(reference: ExternalReference): Handle | undefined {
  return holders.get(reference);
}

export function isPresent(handle: Handle | undefined): handle is Handle {
  return handle?.current !== undefined && handle.attached && handle.deletedAt === 0 && !handle.view?.closed;
}

export function shownValue(holder: Handle, feature: Feature, value: Value): unknown {
  if (!(value instanceof ExternalReference)) return toPublic(feature, value, holder);
  holders.set(value, holder);
  const target =
    value instanceof AssignedReference ? value.target : holder.view && enclosed.get(holder.view)?.find(holder, value);
  return isPresent(target) && fits(feature, target) ? toPublic(feature, target) : value;
}

export function storedValue(holder: Handle, feature: Feature, given: unknown): Value {
  const type = holder.read().class;
  const target = feature.kind === "reference" ? findHandle(given) : undefined;
  const view = target?.view ?? holder.view;
  const surroundings = target && target.view !== holder.view && view && enclosed.get(view);
  if (!surroundings) return toStored(type, feature, given, holder.view?.source.metamodel);
  const [from, to] = [surroundings.ownersOf(holder), surroundings.ownersOf(target)];
  if (from.length === 0 || from.some((owner) => to.includes(owner))) return toStored(type, feature, given);
  const shown = target.toString();
  if (feature.containment || feature.container || feature === CONTENTS) {
    throw refusal(`${shown} belongs to another view, or to files. Make the object with this resource's create().`);
  }
  target.read();
  if (!target.attached) throw refusal(`${shown} has no URI yet. Put it in a resource, then refer to it.`);
  if (!fits(feature, target)) {
    throw refusal(`${type.name}.${feature.name} takes ${feature.targetClass?.name ?? "model objects"}, not ${shown}.`);
  }
  return surroundings.referenceTo(holder, target);
}

function fits({ targetClass }: Feature, target: Handle): boolean {
  const type = target.read().class;
  return targetClass ? hasName(type, targetClass.qualifiedName) : !type.isA(NODE_CLASS);
}

function refusal(message: string): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", message);
}
