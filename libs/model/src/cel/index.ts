/**
 * CEL over model objects. This is a separate entry point, so that programs that do not use CEL never load its
 * libraries.
 */
export { Expression, type ExpressionOptions, type Failure, type Verdict } from "./expression.js";
export { ModelObject, type CelValue } from "./model-object.js";
export { ObjectGraph, type Fetch } from "./object-graph.js";
