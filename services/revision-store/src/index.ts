export { startRevisionStore, type RevisionStoreOptions } from "./service.js";
