import type { Part } from "../parts.js";

export const content: Part = {};
