/**
 * Creates the command line's grammar. Each action imports its code when it runs, so a command loads only what it uses.
 */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { packageRoot } from "./disk/package-root.js";
import { BOOK, examples } from "./grammar/common.js";
import { addCodegenCommands } from "./grammar/codegen.js";
import { addCompletionCommand } from "./grammar/completion.js";
import { addDiagramCommands } from "./grammar/diagrams.js";
import { addEditCommands } from "./grammar/editing.js";
import { addEvolveCommand } from "./grammar/evolve.js";
import { addFileCommands } from "./grammar/files.js";
import { addHistoryCommands } from "./grammar/history.js";
import { addLockCommands } from "./grammar/locks.js";
import { addOperatorCommands } from "./grammar/operator.js";
import { addQueryCommands } from "./grammar/queries.js";
import { addSecurityCommands } from "./grammar/security.js";
import { addServerCommands } from "./grammar/servers.js";
import { addWorkingCopyCommands } from "./grammar/working-copy.js";

export function createProgram(): Command {
  const { version } = JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8")) as { version: string };
  const program = new Command("orrery")
    .description("A live, versioned repository for Ecore models.")
    .version(version, "--version", "print the version")
    // After a command's name, "--version" may be a value, such as a comment.
    .enablePositionalOptions()
    .exitOverride()
    .hook("preAction", async (_, command) => {
      if ("url" in command.opts()) (await import("./connection/copy-defaults.js")).applyCopyDefaults(command);
    })
    .showHelpAfterError("(add --help for usage and examples)")
    .addHelpText("after", examples("up --example", "clone /demo", "ls /demo", `set ${BOOK} pages=300`, "help import"))
    .addHelpText("after", "\nExit status: 0 done, 1 refused or failed, 2 wrong usage.");
  addServerCommands(program.commandsGroup("Servers:"));
  addWorkingCopyCommands(program.commandsGroup("Working copies:"));
  addFileCommands(program.commandsGroup("Files and metamodels:"));
  addEvolveCommand(program.commands.find((command) => command.name() === "package") as Command);
  addCodegenCommands(program);
  addEditCommands(program.commandsGroup("Browsing and editing:"));
  addDiagramCommands(program);
  addQueryCommands(program.commandsGroup("Queries:"));
  addHistoryCommands(program.commandsGroup("History:"));
  addLockCommands(program.commandsGroup("Locks:"));
  addSecurityCommands(program.commandsGroup("Security:"));
  addOperatorCommands(program.commandsGroup("Operation (these need the operator token):"));
  addCompletionCommand(program.commandsGroup("Shell:"));
  return program;
}
