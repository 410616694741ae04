import type { Guard } from "../commit.js";

export const guardUnits: Guard = () => undefined;
