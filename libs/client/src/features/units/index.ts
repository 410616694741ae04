export type { Unit, UnitRoot } from "./unit.js";
export type { Units } from "./units.js";
