/** Handles the use of a property that is not a feature of the object's class. */
import type { Class } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { HANDLE, type Handle } from "./handle.js";
import { requireFeature } from "./slots.js";

export interface HasHandle {
  [HANDLE]: Handle;
}

/**
 * The properties that promises, printers and test runners look for on any object. Reading them must not fail, even on
 * an object that is not loaded.
 */
const PROBED = new Set(["then", "constructor", "asymmetricMatch", "$$typeof", "nodeType"]);

/**
 * The end of every instance's prototype chain. Only names that are not features reach it, so reading a feature never
 * pays for a `Proxy` trap.
 */
export const fallback: object = new Proxy(Object.create(null) as object, {
  get(_target, key, instance: HasHandle) {
    if (key === Symbol.toPrimitive) return () => `[${instance[HANDLE].toString()}]`;
    if (typeof key !== "string" || PROBED.has(key)) return undefined;
    refuseLeftBehind(instance[HANDLE], key);
    refuseFormer(instance[HANDLE].read().class, key);
    return undefined;
  },
  set(_target, key, _value, instance: HasHandle) {
    refuseLeftBehind(instance[HANDLE], String(key));
    requireFeature(instance[HANDLE].read().class, String(key));
    return false;
  },
});

/**
 * Rejects a name that only an earlier version of the package had. A program that was written for that version would
 * otherwise mistake the missing feature for an empty value.
 */
function refuseFormer(type: Class, name: string): void {
  const number = type.formerFeatures.get(name);
  if (number === undefined) return;
  const successor = type.features.find((feature) => feature.number === number);
  const advice = successor ? `Use "${successor.name}".` : `It has: ${type.features.map((x) => x.name).join(", ")}.`;
  const message = `${type.name} has no feature "${name}" since a new version of its package. ${advice}`;
  throw new OrreryError("INVALID_ARGUMENT", message);
}

/** For each class, the names of its features in the other versions that views have switched to. */
const otherNames = new WeakMap<Class, Set<string>>();

/** Call this when a view switches from one version of a class to another. */
export function noteSuccessor(type: Class, successor: Class): void {
  // All versions of a class share one set, so that the oldest version also knows the names of the newest.
  const names = otherNames.get(type) ?? otherNames.get(successor) ?? new Set();
  for (const { name } of successor.features) names.add(name);
  otherNames.set(type, names);
  if (!otherNames.has(successor)) otherNames.set(successor, names);
}

/**
 * Rejects a name from a later version on an object that is in no view. Such an object keeps its old version, and the
 * new feature would otherwise read as empty.
 */
function refuseLeftBehind(handle: Handle, name: string): void {
  if (handle.view) return;
  const type = handle.read().class;
  if (!otherNames.get(type)?.has(name) || type.formerFeatures.has(name)) return;
  const message = `${handle.toString()} has no feature "${name}": it is not attached, and was made under another version of its package. Create it again.`;
  throw new OrreryError("INVALID_ARGUMENT", message);
}
