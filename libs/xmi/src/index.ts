export { Document } from "./document/document.js";
export { builtInPackage, namesPackageElement, readPackages } from "./ecore/index.js";
export { Faults } from "./errors/faults.js";
export { guessEdits } from "./incremental/guess-edits.js";
export { outlineOf, type Outline } from "./incremental/outline.js";
export {
  checkReferences,
  linkFiles,
  namedFiles,
  referencedPaths,
  type LinkedFiles,
  type UnresolvedReference,
} from "./link/link-files.js";
export { diskError, findMetamodels, PackageFinder, readMetamodels, type MetamodelSources } from "./packages/index.js";
export { parseFile } from "./read/parse-file.js";
export type { FileWarning, ParsedFile } from "./parsed/parsed-file.js";
export { ProvisionalMetamodel } from "./ecore/provisional-metamodel.js";
export { sniffFile, type Sniffed } from "./source/sniff.js";
export { readModelSource, readSource, type ModelSource } from "./source/source.js";
export { fileOfUri, resolvePath, splitUri } from "./syntax/uri.js";
export { placeOf } from "./link/resolver.js";
export { redirectLinks } from "./link/redirect-links.js";
export { linksInto, waitingLinksOf, type WaitingLink } from "./link/waiting-links.js";
export {
  encodeDocument,
  nodesNamedBy,
  writeDocument,
  type FileFormat,
  type WriteOptions,
} from "./write/write-document.js";
