/**
 * Reads passwords and tokens from standard input or a prompt. They are never arguments, which every process can see.
 */
import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { text } from "node:stream/consumers";
import { OrreryError } from "@orrery/protocol";

/** Reads one line from standard input for each wanted secret. */
export async function readSecrets(...wanted: string[]): Promise<string[]> {
  const lines = (await text(process.stdin)).replace(/\r?\n$/, "").split(/\r?\n/);
  if (lines.length === wanted.length && !lines.includes("")) return lines;
  throw new OrreryError(
    "INVALID_ARGUMENT",
    `Standard input must have one line with ${wanted.join(", then one with ")}.`,
  );
}

/**
 * Reads secrets from standard input if `piped` is set, and otherwise prompts for them on the terminal without an echo.
 */
export async function askSecrets(piped: boolean | undefined, ...wanted: string[]): Promise<string[]> {
  if (piped) return readSecrets(...wanted);
  if (!process.stdin.isTTY) {
    throw new OrreryError(
      "INVALID_ARGUMENT",
      `There is no terminal to ask for ${wanted.join(" and ")}. Use --password-stdin.`,
    );
  }
  const silent = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: silent, terminal: true });
  try {
    const answers: string[] = [];
    for (const name of wanted) {
      process.stderr.write(`Enter ${name}: `);
      answers.push(await terminal.question("").finally(() => process.stderr.write("\n")));
    }
    return answers;
  } finally {
    terminal.close();
  }
}
