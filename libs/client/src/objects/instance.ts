/**
 * Creates the objects that programs see. Each class has one prototype, with an accessor for each feature.
 */
import { inspect, type InspectOptionsStylized } from "node:util";
import {
  BINARY_FILE_CLASS,
  Entry,
  ExternalReference,
  FOLDER_CLASS,
  LargeValue,
  RESOURCE_CLASS,
  TEXT_FILE_CLASS,
  type Class,
  type Feature,
  type Value,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { atomically } from "./edit.js";
import { loadedTarget } from "./external-references.js";
import { Handle, HANDLE } from "./handle.js";
import { listInstance } from "./list.js";
import type { ModelObject } from "./model-object.js";
import { newHandle } from "./new-handle.js";
import { BinaryFile, Folder, Resource, TextFile, type Instances } from "./nodes.js";
import { inspectObject, objectToJson } from "./printing.js";
import { largeObjectOf } from "./shown-content.js";
import { requireFeature, setFeature, slotOf } from "./slots.js";
import { storedValue } from "./stored-values.js";
import { fallback, type HasHandle } from "./unknown-features.js";

const instances: Instances = { of: instanceOf, create: createObject, get: getFeature };
const prototypes = new WeakMap<Class, object>();

/** What all model objects inherit. A feature with the name `toJSON` hides that method. */
const printable = Object.create(fallback, {
  toJSON: {
    value(this: HasHandle): object {
      return objectToJson(this[HANDLE], toPublic);
    },
  },
  [inspect.custom]: {
    value(this: HasHandle, depth: number | null, options: InspectOptionsStylized): string {
      return inspectObject(this[HANDLE], toPublic, depth, options);
    },
  },
}) as object;

function prototypeOf(type: Class | undefined): object {
  if (!type) return printable;
  const known = prototypes.get(type);
  if (known) return known;
  const prototype = Object.create(printable) as object;
  prototypes.set(type, prototype);
  for (const feature of type.features.filter((candidate) => type.feature(candidate.name) === candidate)) {
    Object.defineProperty(prototype, feature.name, {
      enumerable: true,
      get(this: HasHandle) {
        return getFeature(this[HANDLE], feature);
      },
      set(this: HasHandle, value: unknown) {
        setFeature(this[HANDLE], feature, value);
      },
    });
  }
  return prototype;
}

export function instanceOf(handle: Handle): ModelObject {
  handle.instance ??= newInstance(handle);
  return handle.instance;
}

function newInstance(handle: Handle): object {
  const type = handle.class;
  if (type === FOLDER_CLASS) return new Folder(handle, instances);
  if (type === RESOURCE_CLASS) return new Resource(handle, instances);
  if (type === TEXT_FILE_CLASS) return new TextFile(handle, instances);
  if (type === BINARY_FILE_CLASS) return new BinaryFile(handle, instances);
  return Object.defineProperty(Object.create(prototypeOf(type)) as object, HANDLE, { value: handle });
}

/** Gives the instance of a proxy the accessors of its features, once its class is known. */
export function reveal(handle: Handle): void {
  if (handle.instance) Object.setPrototypeOf(handle.instance, prototypeOf(handle.class));
}

export function createObject(type: Class, values: Readonly<Record<string, unknown>>): ModelObject {
  if (type.abstract)
    throw new OrreryError("INVALID_ARGUMENT", `${type.name} is abstract. Create one of its subclasses.`);
  const handle = newHandle(type);
  const given = Object.keys(values).map((name) => requireFeature(type, name));
  atomically(() => {
    for (const feature of given) {
      const value = values[feature.name];
      // An attribute of an object that nobody knows yet affects nothing else, so it needs no edit.
      const isPlain = feature.stored && !feature.many && feature.dataType && feature.kind !== "entry";
      if (isPlain && value !== undefined) handle.draft?.set(feature, storedValue(handle, feature, value));
      else setFeature(handle, feature, value);
    }
  });
  return instanceOf(handle);
}

function getFeature(handle: Handle, feature: Feature): unknown {
  if (feature.many) {
    handle.read();
    return listInstance(handle, feature, shownValue);
  }
  const value = slotOf(handle, feature) as Value | undefined;
  return shownValue(handle, feature, value === undefined ? feature.defaultValue : value);
}

/** Works like `toPublic`, except that a URI that leads to a loaded object of the resource set becomes that object. */
function shownValue(holder: Handle, feature: Feature, value: Value): unknown {
  if (!(value instanceof ExternalReference)) return toPublic(feature, value, holder);
  const target = loadedTarget(holder, feature, value);
  return target ? instanceOf(target) : value;
}

/** Converts a stored value to the one that programs see. A large object is readable only if its `holder` is given. */
export function toPublic(feature: Feature, value: Value, holder?: Handle): unknown {
  if (value === null || typeof value === "string") return value;
  if (value instanceof Handle) return instanceOf(value);
  if (value instanceof Entry)
    return { feature: value.feature.name, value: toPublic(value.feature, value.value, holder) };
  if (value instanceof LargeValue) return largeObjectOf(value, holder);
  switch (feature.kind) {
    case "date":
      return new Date(value as number);
    case "char":
      return String.fromCharCode(value as number);
    case "bytes":
      return new Uint8Array(value as Uint8Array);
    case "enum":
      return feature.dataType?.literals.find((literal) => literal.number === value)?.name;
    default:
      return value;
  }
}
