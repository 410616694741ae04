export * from "./generated/orrery/v1/error.js";
export * from "./generated/orrery/v1/event.js";
export * from "./generated/orrery/v1/metamodel.js";
export * from "./generated/orrery/v1/object.js";
export * from "./generated/orrery/v1/operator_service.js";
export * from "./generated/orrery/v1/repository_service.js";
