import { mkdir, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { generateTypes } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import { withSession } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson } from "../terminal/output.js";

export interface CodegenOptions extends ClientOptions {
  readonly out?: string;
}

export function runCodegen(uris: string[], options: CodegenOptions): Promise<void> {
  return withSession(options, async (session) => {
    const packages = await session.listPackages({ annotations: true, branch: options.branch, at: options.at });
    if (packages.length === 0) {
      throw new OrreryError("NOT_FOUND", "No package is registered. Register one: orrery package register FILE");
    }
    const source = generateTypes(packages, uris);
    const { out } = options;
    if (out !== undefined) await write(out, source);
    if (options.json) printJson(out === undefined ? { source } : { file: out });
    else if (out === undefined) source.trimEnd().split("\n").forEach(print);
    else print(`Wrote ${out}`);
  });
}

async function write(file: string, source: string): Promise<void> {
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, source);
  } catch (cause) {
    const message = `Cannot write ${file} (${(cause as Error).message}). Check the path.`;
    throw new OrreryError("FAILED_PRECONDITION", message, { cause });
  }
}
