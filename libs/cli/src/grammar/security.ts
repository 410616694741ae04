import { type Command } from "commander";

export function addSecurityCommands(_program: Command): void {}
