/** The fixtures, and a repository for each test of files. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { connect, type Session } from "@orrery/client";
import { exportFiles, type ExportOptions } from "@orrery/files";
import { afterAll, beforeAll, onTestFinished } from "vitest";
import { startOrrery, temporaryFolder, type Orrery, type Outcome } from "../harness/index.js";

export const FIXTURES = fileURLToPath(new URL("fixtures", import.meta.url));
export const MODEL = join(FIXTURES, "model");
export const [MAIN, NORTH] = ["main.shop", "more/north end.shop"];
export const metamodels = [join(FIXTURES, "metamodel")];
export const NAMESPACES = 'xmi:version="2.0" xmlns:xmi="http://www.omg.org/XMI" xmlns:shop="urn:example:shop"';

export interface Repository {
  readonly session: Session;
  readonly run: (...args: string[]) => Promise<Outcome>;
  /** The JSON output of a command that must succeed. */
  readonly json: <T>(...args: string[]) => Promise<T>;
  /** The texts of an export's files. */
  readonly exported: (path: string, options?: Partial<ExportOptions>) => Promise<string[]>;
}

/** Starts the services for a test file. The function that it returns gives a test an empty repository. */
export function useRepositories(): () => Promise<Repository> {
  let orrery: Orrery;
  beforeAll(async () => void (orrery = await startOrrery()));
  afterAll(() => orrery.stop());
  return async () => {
    const url = await orrery.createRepository();
    const session = await connect(url);
    onTestFinished(() => session.close());
    const run: Repository["run"] = (...args) => orrery.cli(args, { url });
    return {
      session,
      run,
      json: async <T>(...args: string[]) => {
        const { status, stdout, stderr } = await run(...args, "--json");
        if (status !== 0) throw new Error(`orrery ${args.join(" ")}: ${stderr}`);
        return JSON.parse(stdout) as T;
      },
      exported: async (path, options) => {
        const { files } = await exportFiles(session, { path, out: temporaryFolder(), ...options });
        return files.map((file) => readFileSync(file, "utf8"));
      },
    };
  };
}

export function shop(body: string, encoding = "UTF-8"): string {
  return `<?xml version="1.0" encoding="${encoding}"?>\n<shop:Shop ${NAMESPACES}>\n${body}\n</shop:Shop>\n`;
}

export function saved(name: string, content: string | Uint8Array, folder = temporaryFolder()): string {
  const file = join(folder, name);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, content);
  return file;
}

export function originals(...names: string[]): string[] {
  return names.map((name) => readFileSync(join(MODEL, name), "utf8"));
}

/** Replaces the first occurrence of each text, which must be there. */
export function edit(file: string, ...replacements: [old: string, now: string][]): void {
  let text = readFileSync(file, "utf8");
  for (const [old, now] of replacements) {
    if (!text.includes(old)) throw new Error(`${file} does not have ${old}:\n${text}`);
    text = text.replace(old, () => now);
  }
  writeFileSync(file, text);
}
