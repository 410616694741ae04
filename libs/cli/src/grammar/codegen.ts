import { type Command } from "commander";

export function addCodegenCommands(_program: Command): void {}
