import type { Part } from "../parts.js";

export const validation: Part = {};
