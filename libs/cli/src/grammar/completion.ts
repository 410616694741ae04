import { Argument, type Command } from "commander";
import { examples } from "./common.js";

const SHELLS = ["bash", "zsh", "fish"] as const;

export function addCompletionCommand(program: Command): void {
  program
    .command("completion")
    .description("Print a script that completes commands and flags in your shell")
    .addArgument(new Argument("<shell>", "the shell").choices(SHELLS))
    .addHelpText(
      "after",
      examples(
        "completion bash > ~/.local/share/bash-completion/completions/orrery",
        "completion fish > ~/.config/fish/completions/orrery.fish",
      ),
    )
    .action(async (shell: (typeof SHELLS)[number]) => {
      const { runCompletion } = await import("../commands/completion.js");
      runCompletion(shell, program);
    });
}
