#!/usr/bin/env node
import { CommanderError } from "commander";
import { printError } from "./terminal/output.js";
import { createProgram } from "./program.js";

const FAILED = 1;
const WRONG_USAGE = 2;

// A reader that has seen enough, as in `orrery log | head`, is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") printError(error.message);
  process.exit(error.code === "EPIPE" ? 0 : FAILED);
});

try {
  await createProgram().parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : WRONG_USAGE;
  } else {
    printError(error instanceof Error ? error.message : String(error));
    process.exitCode = FAILED;
  }
}

// All is written by then. Left to itself, Node.js would first take a large heap apart.
process.once("beforeExit", () => process.exit());
