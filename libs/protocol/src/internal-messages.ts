export * from "./generated/orrery/internal/v1/backup.js";
export * from "./generated/orrery/internal/v1/content.js";
export * from "./generated/orrery/internal/v1/locks.js";
export * from "./generated/orrery/internal/v1/rights.js";
export * from "./generated/orrery/internal/v1/store.js";
