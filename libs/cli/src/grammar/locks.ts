import { type Command } from "commander";

export function addLockCommands(_program: Command): void {}
