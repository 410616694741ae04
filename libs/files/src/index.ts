export type { FileFormat, FileWarning, UnresolvedReference } from "@orrery/xmi";
export { addDialects, listDialects, type Dialect, type DialectElement, type DialectTable } from "./dialects.js";
export { exportFiles, type ExportOptions, type ExportResult } from "./export-files.js";
export { importFiles } from "./import-files.js";
export type { ImportOptions, ImportResult } from "./import-options.js";
export { readPackageFiles, registerMetamodels } from "./metamodels.js";
export { findUnlinkedUris, type UnlinkedUri } from "./unlinked-uris.js";
