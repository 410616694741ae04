/**
 * Creates the command line's grammar. Each action imports its code when it runs, so a command loads only what it uses.
 */
import { Command } from "commander";
import { BOOK, examples } from "./grammar/common.js";
import { addCodegenCommands } from "./grammar/codegen.js";
import { addEditCommands } from "./grammar/editing.js";
import { addEvolveCommand } from "./grammar/evolve.js";
import { addFileCommands } from "./grammar/files.js";
import { addHistoryCommands } from "./grammar/history.js";
import { addLockCommands } from "./grammar/locks.js";
import { addOperatorCommands } from "./grammar/operator.js";
import { addQueryCommands } from "./grammar/queries.js";
import { addSecurityCommands } from "./grammar/security.js";
import { addServerCommands } from "./grammar/servers.js";

export function createProgram(): Command {
  const program = new Command("orrery")
    .description("A live, versioned repository for Ecore models.")
    .exitOverride()
    .showHelpAfterError("(add --help for usage and examples)")
    .addHelpText("after", examples("up --example", "ls /demo", `set ${BOOK} pages=300`, "help import"))
    .addHelpText("after", "\nExit status: 0 done, 1 refused or failed, 2 wrong usage.");
  addServerCommands(program.commandsGroup("Servers:"));
  addFileCommands(program.commandsGroup("Files and metamodels:"));
  addEvolveCommand(program.commands.find((command) => command.name() === "package") as Command);
  addCodegenCommands(program);
  addEditCommands(program.commandsGroup("Browsing and editing:"));
  addQueryCommands(program.commandsGroup("Queries:"));
  addHistoryCommands(program.commandsGroup("History:"));
  addLockCommands(program.commandsGroup("Locks:"));
  addSecurityCommands(program.commandsGroup("Security:"));
  addOperatorCommands(program.commandsGroup("Operation (these need the operator token):"));
  return program;
}
