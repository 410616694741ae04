export * from "./ancestry.js";
export * from "./merge-states.js";
export type * from "./sides.js";
export { mergedAncestors } from "./three-way.js";
