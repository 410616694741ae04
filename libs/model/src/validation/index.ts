/** The rules of validation. Like CEL, which they use, they are a separate entry point. */
export { ObjectGraph } from "../cel/object-graph.js";
export { classesWithAffectedInvariants } from "./affected.js";
export { claimOf, duplicateKey, findViolations, violationOf, type RuleViolation } from "./rules.js";
