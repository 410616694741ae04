import type { Part } from "../parts.js";

export const backup: Part = {};
