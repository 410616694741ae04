export type { Units } from "./units.js";
