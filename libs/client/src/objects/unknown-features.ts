/** What happens when a program uses a property that is no feature of the object's class. */
import { inspect } from "node:util";
import type { Class } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { HANDLE, type Handle } from "./handle.js";
import { requireFeature } from "./slots.js";

export interface HasHandle {
  [HANDLE]: Handle;
}

/** What promises, printers and test runners look for on any object. On a proxy they find nothing, and do not fail. */
const PROBED = new Set(["then", "toJSON", "constructor", "asymmetricMatch", "$$typeof", "nodeType"]);

/** Ends every prototype chain, and so hears of each name that is no feature. */
export const fallback: object = new Proxy(Object.create(null) as object, {
  get(_target, key, instance: HasHandle) {
    if (key === inspect.custom || key === Symbol.toPrimitive) return () => `[${instance[HANDLE].toString()}]`;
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

/** A program that was written for an earlier version of the package must not take a lost name for an empty value. */
function refuseFormer(type: Class, name: string): void {
  const number = type.formerFeatures.get(name);
  if (number === undefined) return;
  const successor = type.features.find((feature) => feature.number === number);
  const advice = successor ? `Use "${successor.name}".` : `It has: ${type.features.map((x) => x.name).join(", ")}.`;
  const message = `${type.name} has no feature "${name}" since a new version of its package. ${advice}`;
  throw new OrreryError("INVALID_ARGUMENT", message);
}

/** For a class, the names of its features in the other versions that views have gone on to. */
const otherNames = new WeakMap<Class, Set<string>>();

/** To be called when a view leaves one version of a class for another. */
export function noteSuccessor(type: Class, successor: Class): void {
  // One set for the whole line of versions, so that the oldest hears of the newest.
  const names = otherNames.get(type) ?? otherNames.get(successor) ?? new Set();
  for (const { name } of successor.features) names.add(name);
  otherNames.set(type, names);
  if (!otherNames.has(successor)) otherNames.set(successor, names);
}

/** An object that is in no view keeps its version, and must not pass for one of the next with an empty value. */
function refuseLeftBehind(handle: Handle, name: string): void {
  if (handle.view) return;
  const type = handle.read().class;
  if (!otherNames.get(type)?.has(name) || type.formerFeatures.has(name)) return;
  const message = `${handle.toString()} has no feature "${name}": it is not attached, and was made under another version of its package. Create it again.`;
  throw new OrreryError("INVALID_ARGUMENT", message);
}
