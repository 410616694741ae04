export { Document } from "./document.js";
export { builtInPackage, readPackages } from "./ecore/index.js";
export { linkFiles, referencedPaths, type LinkedFiles, type UnresolvedReference } from "./link-files.js";
export { parseFile, type ParsedFile } from "./parse-file.js";
export { ProvisionalMetamodel } from "./provisional-metamodel.js";
export { readSource } from "./source.js";
export { writeDocument } from "./write-document.js";
