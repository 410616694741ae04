/** Sorts what is given as a metamodel into `.ecore` files and plug-ins. */
import { readdir, realpath, stat } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { diskError } from "./disk-error.js";
import { BUNDLES_INFO, installedPlugins, isInstallation, isJar, isPluginFolder } from "./installation.js";
import type { MetamodelSources } from "./read-metamodels.js";

const ECORE_FILE = /\.ecore(\.gz)?$/i;

/**
 * A plug-in's folder is searched like a jar if it lies among installed plug-ins, and is otherwise a directory of
 * `.ecore` files like any other. `whole`: there are no models to say what is needed, so all is wanted but an installation.
 */
export async function findMetamodels(given: readonly string[], { whole = false } = {}): Promise<MetamodelSources> {
  const files: string[] = [];
  const named: string[] = [];
  const loose: string[] = [];
  const installed: string[] = [];
  const folders: string[] = [];
  const walk = async (directory: string, above: readonly string[]): Promise<void> => {
    const real = await realpath(directory);
    if (above.includes(real)) return;
    if (isInstallation(directory)) return void installed.push(...(await installedPlugins(directory)));
    if (isPluginFolder(directory)) {
      folders.push(directory);
      if (!whole && above.length > 0 && liesAmongPlugins(directory)) return;
    }
    for (const entry of (await readdir(directory)).filter((name) => !name.startsWith(".")).sort()) {
      const name = join(directory, entry);
      const status = await stat(name);
      if (status.isDirectory()) await walk(name, [...above, real]);
      else if (status.isFile() && ECORE_FILE.test(entry)) files.push(name);
      else if (status.isFile() && isJar(entry)) loose.push(name);
    }
  };
  for (const name of given) {
    try {
      if ((await stat(name)).isDirectory()) await walk(name, []);
      else if (basename(name) === basename(BUNDLES_INFO)) await walk(join(dirname(name), "..", ".."), []);
      else (isJar(name) ? named : files).push(name);
    } catch (cause) {
      throw diskError(`Cannot read ${name}`, cause);
    }
  }
  const wanted = files.length + named.length > 0 ? named : loose;
  return {
    files: distinct(files),
    plugins: distinct([...named, ...loose, ...folders, ...installed]),
    named,
    whole: whole ? wanted : [],
  };
}

function liesAmongPlugins(folder: string): boolean {
  return ["plugins", "dropins"].includes(basename(dirname(resolve(folder)))) || /_\d+\.\d+\.\d+/.test(basename(folder));
}

/** Each under the first of its spellings. */
function distinct(paths: readonly string[]): string[] {
  const spellings = new Map<string, string>();
  for (const path of paths) if (!spellings.has(resolve(path))) spellings.set(resolve(path), path);
  return [...spellings.values()];
}
