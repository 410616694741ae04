import type { Guard } from "../commit.js";

export const guardValidity: Guard = () => undefined;
