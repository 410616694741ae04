import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { DEFAULT_URL } from "../arguments/options.js";
import { packageRoot } from "../disk/package-root.js";

const MODEL = "/demo/city.library";

/**
 * Loads the example once for each data folder, so that it does not come back after the user has moved or removed it.
 */
export async function loadExampleOnce(url: string, folder: string): Promise<void> {
  const marker = join(folder, "example-loaded");
  if (existsSync(marker)) return;
  const source = join(packageRoot(), "examples", "library");
  const session = await connect(url);
  try {
    const view = await session.openView();
    if (!(await view.hasResource(MODEL))) {
      const metamodels = [join(source, "library.ecore")];
      const files = [...metamodels, join(source, "city.library")];
      await importFiles(session, { files, metamodels, to: "/demo", comment: "Load the example" });
    }
  } finally {
    await session.close();
  }
  writeFileSync(marker, "");
}

export function thingsToTry(url: string): string[] {
  // In a clone the command is not on the PATH, and npx would build the package again at every call.
  const setUp = process.env.npm_command === "start" ? [`  alias orrery='node dist/cli.js'`] : [];
  const book = `'${MODEL}#//@books.0'`;
  const target = url === DEFAULT_URL ? "" : ` --url ${url}`;
  const commands = [`show ${book}`, "watch", `set ${book} pages=300`];
  return [
    "",
    "Try these in other terminals. Leave `watch` running to see the change arrive.",
    ...setUp,
    ...commands.map((command) => `  orrery ${command}${target}`),
    "",
    "Ctrl-C stops everything and keeps the data.",
  ];
}
