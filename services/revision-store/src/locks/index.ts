import type { Part } from "../parts.js";

export const locks: Part = {};
