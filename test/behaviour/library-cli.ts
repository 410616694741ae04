/** The command line on a repository with the example library. */
import { fileURLToPath } from "node:url";
import { expect } from "vitest";
import type { Orrery, Outcome } from "../harness/index.js";

export const ECORE = fileURLToPath(new URL("../../examples/library/library.ecore", import.meta.url));
export const MODEL = fileURLToPath(new URL("../../examples/library/city.library", import.meta.url));
export const CITY = "/demo/city.library";
export const BOOK = `${CITY}#//@books.0`;

export interface Shown {
  id: string;
  class: string;
  features: Record<string, unknown>;
}

export interface Cli {
  url: string;
  run: (...args: string[]) => Promise<Outcome>;
  /** The output of a command that must succeed. */
  text: (...args: string[]) => Promise<string>;
  json: <T = Shown>(...args: string[]) => Promise<T>;
}

export function cliOn(orrery: Orrery, url: string): Cli {
  const run: Cli["run"] = (...args) => orrery.cli(args, { url });
  const text: Cli["text"] = async (...args) => {
    const { status, stdout, stderr } = await run(...args);
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
    return stdout;
  };
  return { url, run, text, json: async <T>(...args: string[]) => JSON.parse(await text(...args, "--json")) as T };
}

/** The import is at position 3. */
export async function withExample(orrery: Orrery): Promise<Cli> {
  const cli = cliOn(orrery, await orrery.createRepository());
  await cli.text("import", MODEL, "--metamodel", ECORE, "--to", "/demo", "-m", "Example");
  return cli;
}

export function expectFailure({ status, stdout, stderr }: Outcome, expected: number, cause: string): void {
  expect(stderr).toContain(cause);
  expect({ status, stdout }).toEqual({ status: expected, stdout: "" });
}
