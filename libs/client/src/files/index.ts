export type { UnresolvedReference } from "@orrery/xmi";
export { exportFiles, type ExportOptions, type ExportResult } from "./export-files.js";
export { importFiles, type ImportOptions, type ImportResult } from "./import-files.js";
export { registerMetamodels } from "./metamodels.js";
export { resolveObject } from "./resolve-object.js";
