/** The steps of an import and an export that a working copy shares. The package does not export these. */
export { NewFolders } from "./new-folders.js";
export { NodeChanges } from "./node-changes.js";
export { findProjectFiles } from "./project-files.js";
export { readFoundFiles } from "./read-files.js";
export { StoredModel } from "./stored-model.js";
export { checkNames, findTargets } from "./write-files.js";
