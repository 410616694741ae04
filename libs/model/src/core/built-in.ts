/**
 * The classes, features and data types that every repository has from the start. Their numbers are part of the log's
 * format.
 */
import { pb } from "@orrery/protocol";
import { LinkedClass, linkedFeature, type Mutable } from "./linked-class.js";
import type { Class, DataType, Feature, ValueKind } from "./types.js";

export const ECORE_URI = "http://www.eclipse.org/emf/2002/Ecore";
export const ANY_OBJECT = `${ECORE_URI}#EObject`;
export const RESOURCE_URI = "urn:orrery:resource";
export const ROOT_ID = "root";
export const FIRST_FREE_NUMBER = 32;

/** Ecore's data types, which need no registered package. Values that only Java can read are kept as text. */
export const ECORE_DATA_TYPES = new Map<string, DataType>();

function define(kind: ValueKind, primitive: boolean, names: string): void {
  for (const name of names.split(" ")) ECORE_DATA_TYPES.set(name, { name, kind, primitive, literals: [] });
}
const IRREGULAR_WRAPPERS: Partial<Record<ValueKind, string>> = { int: "EIntegerObject", char: "ECharacterObject" };

for (const kind of ["boolean", "byte", "short", "int", "long", "float", "double", "char"] as const) {
  const name = `E${kind.charAt(0).toUpperCase()}${kind.slice(1)}`;
  define(kind, true, name);
  define(kind, false, IRREGULAR_WRAPPERS[kind] ?? `${name}Object`);
}
define("bigInteger", false, "EBigInteger");
define("bigDecimal", false, "EBigDecimal");
define("date", false, "EDate");
define("bytes", false, "EByteArray");
define("entry", false, "EFeatureMapEntry");
define("string", false, "EString EJavaObject EJavaClass EMap EEList EEnumerator EFeatureMap EDiagnosticChain");
define("string", false, "EResource EResourceSet ETreeIterator EInvocationTargetException");

/** Every data type that needs no registered package, by `NS_URI#Name`. */
export const BUILT_IN_DATA_TYPES: ReadonlyMap<string, DataType> = new Map<string, DataType>([
  ...[...ECORE_DATA_TYPES].map(([name, type]) => [`${ECORE_URI}#${name}`, type] as const),
  [`${RESOURCE_URI}#LargeText`, { name: "LargeText", kind: "largeText", primitive: false, literals: [] }],
  [`${RESOURCE_URI}#LargeBinary`, { name: "LargeBinary", kind: "largeBinary", primitive: false, literals: [] }],
]);

const TYPE_NAMES = {
  reference: ANY_OBJECT,
  entry: `${ECORE_URI}#EFeatureMapEntry`,
  string: `${ECORE_URI}#EString`,
  largeText: `${RESOURCE_URI}#LargeText`,
  largeBinary: `${RESOURCE_URI}#LargeBinary`,
};

function feature(
  number: number,
  name: string,
  kind: keyof typeof TYPE_NAMES,
  more: Partial<pb.Feature> = {},
): Mutable<Feature> {
  const descriptor = pb.Feature.fromPartial({ number, name, type: TYPE_NAMES[kind], ...more });
  return { ...linkedFeature(descriptor, undefined), kind, dataType: BUILT_IN_DATA_TYPES.get(descriptor.type) };
}

const resource = feature(2, "$resource", "reference");
const name = feature(5, "name", "string");
const nodes = feature(6, "nodes", "reference", { upperBound: -1, containment: true, transient: true });
const contents = feature(7, "contents", "reference", { upperBound: -1 });
const textContent = feature(8, "content", "largeText");
const binaryContent = feature(9, "content", "largeBinary");

/** An object's container. The value is an `Entry` of the containing feature and the container. */
export const CONTAINER: Feature = feature(1, "$container", "entry");
/** The resource that has the object as a root. */
export const RESOURCE: Feature = resource;
export const XMI_ID: Feature = feature(3, "$xmiId", "string");
/**
 * Records how the object's file differs from what is stored, so that an export can reproduce the file. It has an entry
 * for each end of a two-way reference that the file leaves out. For any other unique list in which the file repeats a
 * value, it has the entries as they were written. It also holds the object's notes (see `files/notes.ts`).
 */
export const UNWRITTEN: Feature = feature(4, "$unwritten", "entry", { upperBound: -1, allowsDuplicates: true });
export const NAME: Feature = name;
/** The nodes in a folder. This list is not stored, so adding a node does not change the folder or cause a conflict. */
export const NODES: Feature = nodes;
export const CONTENTS: Feature = contents;
export const TEXT_CONTENT: Feature = textContent;
export const BINARY_CONTENT: Feature = binaryContent;
export const COMMON_FEATURES: readonly Feature[] = [CONTAINER, RESOURCE, XMI_ID, UNWRITTEN];

const resourcePackage = pb.Package.fromPartial({ nsUri: RESOURCE_URI, name: "resource" });

function nodeClass(number: number, className: string, own: Mutable<Feature>, superType?: LinkedClass): LinkedClass {
  const descriptor = pb.Class.fromPartial({ number, name: className, abstract: !superType });
  const type = new LinkedClass(resourcePackage, descriptor, COMMON_FEATURES);
  type.ownFeatures.push(own);
  if (superType) type.superTypes.push(superType);
  own.owner = type;
  return type;
}

const node = nodeClass(1, "Node", name);
export const NODE_CLASS: Class = node;
export const FOLDER_CLASS: Class = nodeClass(2, "Folder", nodes, node);
export const RESOURCE_CLASS: Class = nodeClass(3, "Resource", contents, node);
export const TEXT_FILE_CLASS: Class = nodeClass(4, "TextFile", textContent, node);
export const BINARY_FILE_CLASS: Class = nodeClass(5, "BinaryFile", binaryContent, node);

export const NODE_CLASSES: readonly Class[] = [
  NODE_CLASS,
  FOLDER_CLASS,
  RESOURCE_CLASS,
  TEXT_FILE_CLASS,
  BINARY_FILE_CLASS,
];
export const BUILT_IN_FEATURES: readonly Feature[] = [
  ...COMMON_FEATURES,
  NAME,
  NODES,
  CONTENTS,
  TEXT_CONTENT,
  BINARY_CONTENT,
];

Object.assign(nodes, { targetClass: NODE_CLASS, stored: false });
Object.assign(resource, { targetClass: RESOURCE_CLASS, opposite: contents });
contents.opposite = resource;
