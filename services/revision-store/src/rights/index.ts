import type { Part } from "../parts.js";

export const rights: Part = {};
