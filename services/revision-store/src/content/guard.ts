import type { Guard } from "../commit.js";

export const guardContent: Guard = () => undefined;
