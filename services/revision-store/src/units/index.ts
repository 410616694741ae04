import type { Part } from "../parts.js";

export const units: Part = {};
