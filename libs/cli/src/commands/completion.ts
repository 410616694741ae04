/** Writes completion scripts from the grammar. They hold all the words, so pressing Tab starts no process. */
import type { Command, Option } from "commander";
import { print } from "../terminal/output.js";

interface Entry {
  /** The words that lead to the command, starting with `orrery`. */
  readonly line: string;
  readonly command: Command;
}

export function runCompletion(shell: "bash" | "zsh" | "fish", program: Command): void {
  const scripts = { bash: bashScript, zsh: zshScript, fish: fishScript };
  scripts[shell](entriesOf(program, program.name())).forEach(print);
}

function entriesOf(command: Command, line: string): Entry[] {
  return [{ line, command }, ...command.commands.flatMap((child) => entriesOf(child, `${line} ${child.name()}`))];
}

function flagsOf({ short, long }: Option): string[] {
  return [short, long].filter((flag) => flag !== undefined);
}

function choicesOf(command: Command): string[] {
  return command.registeredArguments.flatMap(({ argChoices = [] }) => argChoices);
}

/** Where the script offers no word, the shell completes the names of files. */
function bashScript(entries: readonly Entry[]): string[] {
  const subcommands = entries.slice(1).map(({ line }) => `"${line}"`);
  const values = entries.flatMap(({ line, command }) =>
    command.options.flatMap((option) => {
      const patterns = flagsOf(option).map((flag) => `"${line} ${flag}"`);
      return option.required ? `    ${patterns.join("|")}) offered="${(option.argChoices ?? []).join(" ")}" ;;` : [];
    }),
  );
  const words = entries.map(({ line, command }) => {
    const offered = [...command.commands.map((child) => child.name()), ...choicesOf(command)];
    const flags = [...command.options.flatMap(flagsOf), "--help"];
    return `    "${line} "*) [[ $current == -* ]] && offered="${flags.join(" ")}" || offered="${offered.join(" ")}" ;;`;
  });
  return [
    "_orrery() {",
    '  local line=orrery current="${COMP_WORDS[COMP_CWORD]}" offered="" i',
    "  for ((i = 1; i < COMP_CWORD; i++)); do",
    '    case "$line ${COMP_WORDS[i]}" in',
    `      ${subcommands.join("|")}) line="$line \${COMP_WORDS[i]}" ;;`,
    "    esac",
    "  done",
    '  case "$line ${COMP_WORDS[COMP_CWORD-1]}" in',
    ...values,
    // The first pattern that matches wins, so a subcommand must come before its parent.
    ...words.toReversed(),
    "  esac",
    '  COMPREPLY=($(compgen -W "$offered" -- "$current"))',
    "}",
    "complete -o default -F _orrery orrery",
  ];
}

function zshScript(entries: readonly Entry[]): string[] {
  return [
    "(( $+functions[compdef] )) || { autoload -Uz compinit && compinit }",
    "autoload -Uz bashcompinit && bashcompinit",
    ...bashScript(entries),
  ];
}

function fishScript(entries: readonly Entry[]): string[] {
  const quoted = (text: string): string => `'${text.replace(/['\\]/g, "\\$&")}'`;
  const rules = entries.flatMap(({ line, command }) => {
    const choices = choicesOf(command);
    const offers = [
      ...command.commands.map((child) => `-f -a ${child.name()} -d ${quoted(child.description())}`),
      ...(choices.length > 0 ? [`-a ${quoted(choices.join(" "))}`] : []),
      ...command.options.map((option) => {
        const flags = flagsOf(option).map((flag) => flag.replace(/^--/, "-l ").replace(/^-(\w)$/, "-s $1"));
        const value = option.argChoices ? `-x -a ${quoted(option.argChoices.join(" "))}` : "-r";
        return [...flags, ...(option.required ? [value] : []), "-d", quoted(option.description)].join(" ");
      }),
    ];
    return offers.map((offer) => `complete -c orrery -n '__orrery_is "${line}"' ${offer}`);
  });
  return [
    "function __orrery_is",
    "  set -l line orrery",
    "  for word in (commandline -opc)",
    `    contains -- "$line $word" ${entries.map(({ line }) => quoted(line)).join(" ")}; and set line "$line $word"`,
    "  end",
    '  test "$line" = "$argv[1]"',
    "end",
    ...rules,
  ];
}
