import type { Command } from "commander";
import type { CodegenOptions } from "../commands/codegen.js";
import { readCommand } from "./common.js";

export function addCodegenCommands(program: Command): void {
  readCommand(
    program,
    "codegen",
    "Write TypeScript types for registered packages",
    "codegen --out src/model.ts",
    "codegen urn:orrery:example:library",
  )
    .argument("[uri...]", "these packages and those that they use (default: all)")
    .option("--out <file>", "the file to write (default: standard output)")
    .action(async (uris: string[], options: CodegenOptions) => {
      const { runCodegen } = await import("../commands/codegen.js");
      await runCodegen(uris, options);
    });
}
