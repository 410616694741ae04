import type { Part } from "../parts.js";

export const queries: Part = {};
