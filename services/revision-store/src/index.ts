export { rebuildProjections } from "./rebuild.js";
export { startRevisionStore, type RevisionStoreOptions } from "./service.js";
