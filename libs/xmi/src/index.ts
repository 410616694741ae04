export { Document } from "./document.js";
export { builtInPackage, namesPackageElement, readPackages } from "./ecore/index.js";
export { Faults } from "./faults.js";
export {
  checkReferences,
  linkFiles,
  namedFiles,
  referencedPaths,
  type LinkedFiles,
  type UnresolvedReference,
} from "./link-files.js";
export { PackageFinder, readMetamodels, type MetamodelSources } from "./packages/index.js";
export { parseFile } from "./parse-file.js";
export type { FileWarning, ParsedFile } from "./parsed-file.js";
export { ProvisionalMetamodel } from "./provisional-metamodel.js";
export { sniffFile, type Sniffed } from "./sniff.js";
export { readModelSource, readSource, type ModelSource } from "./source.js";
export { linksInto, waitingLinksOf, type WaitingLink } from "./waiting-links.js";
export { encodeDocument, nodesNamedBy, writeDocument, type FileFormat, type WriteOptions } from "./write-document.js";
