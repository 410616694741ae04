export * from "./migrate.js";
export * from "./plan.js";
