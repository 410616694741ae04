export * from "./ancestry.js";
export { findDuplicates, type Combination, type Duplicate } from "./duplicates.js";
export * from "./keys.js";
export * from "./markup.js";
export * from "./members.js";
export * from "./merge-states.js";
export type * from "./sides.js";
export { mergedAncestors, mergeObject } from "./three-way.js";
export * from "./twins.js";
