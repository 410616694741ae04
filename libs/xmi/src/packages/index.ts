export { PackageFinder } from "./package-finder.js";
export { readMetamodels, type MetamodelSources } from "./read-metamodels.js";
