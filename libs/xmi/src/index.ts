export { Document } from "./document.js";
export { builtInPackage, namesPackageElement, readPackages } from "./ecore/index.js";
export { linkFiles, referencedPaths, type LinkedFiles, type UnresolvedReference } from "./link-files.js";
export { parseFile } from "./parse-file.js";
export type { FileWarning, ParsedFile } from "./parsed-file.js";
export { ProvisionalMetamodel } from "./provisional-metamodel.js";
export { sniffFile } from "./sniff.js";
export { readSource } from "./source.js";
export { writeDocument, type FileFormat } from "./write-document.js";
