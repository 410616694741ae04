#!/usr/bin/env node
import { CommanderError } from "commander";
import { printError } from "./terminal/output.js";
import { createProgram } from "./program.js";

const FAILED = 1;
const WRONG_USAGE = 2;

// It is not a failure if the reader closes the pipe early, as in `orrery log | head`.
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

// All output has been written by then. Exiting explicitly saves the time that Node.js would spend tearing down a large
// V8 heap.
process.once("beforeExit", () => process.exit());
