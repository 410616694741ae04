/** The objects that programs see: one prototype for each class, with an accessor for each feature and nothing else. */
import { inspect } from "node:util";
import {
  BINARY_FILE_CLASS,
  Draft,
  blankState,
  FOLDER_CLASS,
  RESOURCE_CLASS,
  TEXT_FILE_CLASS,
  type Class,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { newId } from "../support/ids.js";
import { BinaryFile, Folder, Resource, TextFile } from "./nodes.js";
import { atomically } from "./edit.js";
import { getFeature, requireFeature, setFeature } from "./slots.js";
import { Handle, HANDLE } from "./handle.js";

/** An object of a model. Its features are its properties; `meta(object)` has everything else. */
export interface ModelObject {
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the metamodel is known at run time only
  [feature: string]: any;
}

interface Instance {
  [HANDLE]: Handle;
}

/** What promises, printers and test runners look for on any object. On a proxy they find nothing, and do not fail. */
const PROBED = new Set(["then", "toJSON", "constructor", "asymmetricMatch", "$$typeof", "nodeType"]);

/** Ends every prototype chain, and so hears of each name that is no feature. */
const fallback: object = new Proxy(Object.create(null) as object, {
  get(_target, key, instance: Instance) {
    if (key === inspect.custom || key === Symbol.toPrimitive) return () => `[${instance[HANDLE].toString()}]`;
    if (typeof key !== "string" || PROBED.has(key)) return undefined;
    refuseLeftBehind(instance[HANDLE], key);
    refuseFormer(instance[HANDLE].read().class, key);
    return undefined;
  },
  set(_target, key, _value, instance: Instance) {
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

const prototypes = new WeakMap<Class, object>();

function prototypeOf(type: Class | undefined): object {
  if (!type) return fallback;
  let prototype = prototypes.get(type);
  if (prototype) return prototype;
  prototypes.set(type, (prototype = Object.create(fallback) as object));
  for (const feature of type.features.filter((candidate) => type.feature(candidate.name) === candidate)) {
    Object.defineProperty(prototype, feature.name, {
      enumerable: true,
      get(this: Instance) {
        return getFeature(this[HANDLE], feature);
      },
      set(this: Instance, value: unknown) {
        setFeature(this[HANDLE], feature, value);
      },
    });
  }
  return prototype;
}

export function instanceOf(handle: Handle): ModelObject {
  return (handle.instance ??= newInstance(handle));
}

function newInstance(handle: Handle): object {
  const type = handle.class;
  if (type === FOLDER_CLASS) return new Folder(handle);
  if (type === RESOURCE_CLASS) return new Resource(handle);
  if (type === TEXT_FILE_CLASS) return new TextFile(handle);
  if (type === BINARY_FILE_CLASS) return new BinaryFile(handle);
  return Object.defineProperty(Object.create(prototypeOf(type)) as object, HANDLE, { value: handle });
}

/** Gives the instance of a proxy its features, once its class is known. */
export function reveal(handle: Handle): void {
  if (handle.instance) Object.setPrototypeOf(handle.instance, prototypeOf(handle.class));
}

export function newHandle(type: Class): Handle {
  const handle = new Handle(newId(), undefined);
  handle.draft = new Draft(blankState(type));
  return handle;
}

export function createObject(type: Class, values: Readonly<Record<string, unknown>>): ModelObject {
  if (type.abstract)
    throw new OrreryError("INVALID_ARGUMENT", `${type.name} is abstract. Create one of its subclasses.`);
  const handle = newHandle(type);
  const given = Object.keys(values).map((name) => requireFeature(type, name));
  atomically(() => {
    for (const feature of given) setFeature(handle, feature, values[feature.name]);
  });
  return instanceOf(handle);
}
