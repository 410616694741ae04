export { diskError } from "./disk-error.js";
export { findMetamodels } from "./metamodel-sources.js";
export { PackageFinder } from "./package-finder.js";
export { readMetamodels, type MetamodelSources } from "./read-metamodels.js";
