import type { Guard } from "../commit.js";

export const guardLocks: Guard = () => undefined;
