export type { ChangedDefault } from "./defaults.js";
export * from "./kept-defaults.js";
export * from "./migrate.js";
export * from "./migrated-base.js";

export * from "./plan.js";
export { recordOf } from "./statements.js";
