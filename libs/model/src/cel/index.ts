/** CEL over model objects. An entry of its own, so that programs which evaluate none never load the libraries. */
export { Expression, type ExpressionOptions, type Failure, type Verdict } from "./expression.js";
export { ModelObject, type CelValue } from "./model-object.js";
export { ObjectGraph, type Fetch } from "./object-graph.js";
