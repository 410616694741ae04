import { type Command } from "commander";
import { type ClientOptions } from "../arguments/options.js";
import { clientCommand, examples } from "./common.js";
import { addSecureCommand } from "./security.js";

export function addOperatorCommands(program: Command): void {
  const repo = program
    .command("repo")
    .description("Create, list, stop, start, secure and delete repositories")
    .addHelpText("after", examples("repo create staging", "ls --url orrery://127.0.0.1:7436/staging"));
  clientCommand(repo, "list", "List the repositories", "repo list").action(async (options: ClientOptions) => {
    const { runRepoList } = await import("../commands/repo.js");
    await runRepoList(options);
  });
  for (const [verb, description] of [
    ["create", "Create an empty repository"],
    ["stop", "End a repository's sessions and keep its data"],
    ["start", "Serve a stopped repository again"],
    ["delete", "Delete a repository with all of its history"],
  ] as const) {
    clientCommand(repo, verb, description, `repo ${verb} staging`)
      .argument("<name>", "the repository")
      .action(async (name: string, options: ClientOptions) => {
        const { runRepoChange } = await import("../commands/repo.js");
        await runRepoChange(verb, name, options);
      });
  }
  addSecureCommand(repo);
  clientCommand(program, "backup", "Write a backup of the repository while it runs", "backup main.orrery-backup")
    .argument("<file>", "the file to write")
    .action(async (file: string, options: ClientOptions) => {
      const { runBackup } = await import("../commands/backup.js");
      await runBackup(file, options);
    });
  const restoreExample = "restore main.orrery-backup --url orrery://127.0.0.1:7436/copy";
  clientCommand(program, "restore", "Make the repository, which must be absent or empty, from a backup", restoreExample)
    .argument("<file>", "the backup")
    .action(async (file: string, options: ClientOptions) => {
      const { runRestore } = await import("../commands/backup.js");
      await runRestore(file, options);
    });
  clientCommand(program, "verify", "Check the repository's projections against its log", "verify").action(
    async (options: ClientOptions) => {
      const { runVerify } = await import("../commands/backup.js");
      await runVerify(options);
    },
  );
  clientCommand(program, "rebuild", "Make the repository's projections anew from its log", "rebuild").action(
    async (options: ClientOptions) => {
      const { runRebuild } = await import("../commands/backup.js");
      await runRebuild(options);
    },
  );
}
