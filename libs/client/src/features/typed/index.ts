export type {
  CLASSES,
  ClassName,
  Creatable,
  FeatureMapEntry,
  InitialValues,
  Instance,
  Packages,
  TypedClass,
  UnparsedText,
} from "../../objects/class-names.js";
export { definePackage, type DefinedPackage } from "./define-package.js";
export type { ClassDefinition, DefinedObject, FeatureDefinition, PackageDefinition } from "./definition.js";
export { generateTypes } from "./generate-types.js";
export { cast, isA } from "./guards.js";
