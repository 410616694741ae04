export type { ValidateOptions, Validation, Violation } from "./validation.js";
