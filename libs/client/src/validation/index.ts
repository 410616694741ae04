export type { Validation } from "./validation.js";
