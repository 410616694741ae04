/** Where an Eclipse installation keeps its plug-ins. */
import { existsSync } from "node:fs";
import { readdir, readFile, stat } from "node:fs/promises";
import { isAbsolute, join } from "node:path";
import { unescape } from "node:querystring";

/** Lists the plug-ins that are in use, which an installer keeps in a pool outside the installation. */
export const BUNDLES_INFO = "configuration/org.eclipse.equinox.simpleconfigurator/bundles.info";
/** As in `dropins/NAME/eclipse/plugins`. */
const DROPIN_DEPTH = 4;

export function isInstallation(directory: string): boolean {
  return [".eclipseproduct", "configuration/config.ini", BUNDLES_INFO].some((name) =>
    existsSync(join(directory, name)),
  );
}

export function isPluginFolder(directory: string): boolean {
  return ["plugin.xml", "META-INF/MANIFEST.MF"].some((name) => existsSync(join(directory, name)));
}

export function isJar(name: string): boolean {
  return /\.jar$/i.test(name);
}

/** The paths of its jars and plug-in folders, without those that hold only sources. */
export async function installedPlugins(installation: string): Promise<string[]> {
  const plugins = [...(await listedPlugins(installation))];
  const search = async (directory: string, depth: number): Promise<void> => {
    if (depth === 0 || !(await stat(directory).catch(() => undefined))?.isDirectory()) return;
    for (const entry of (await readdir(directory)).filter((name) => !name.startsWith(".")).sort()) {
      const path = join(directory, entry);
      if (isJar(entry) || isPluginFolder(path)) plugins.push(path);
      else if (entry.endsWith(".link")) await search(await linkedFolder(installation, path), depth - 1);
      else if (entry !== "features") await search(path, depth - 1);
    }
  };
  for (const name of ["plugins", "dropins", "links"]) await search(join(installation, name), DROPIN_DEPTH);
  return plugins.filter((path) => !/\.source_\d[^/\\]*$/.test(path));
}

/** A line is `id,version,location,start level,started`, and a location is a URI relative to the installation. */
async function listedPlugins(installation: string): Promise<string[]> {
  const file = join(installation, BUNDLES_INFO);
  const lines = existsSync(file) ? (await readFile(file, "utf8")).split(/\r?\n/) : [];
  return lines
    .flatMap((line) => (line.startsWith("#") ? [] : (line.split(",")[2] ?? [])))
    .map((uri) => unescape(uri.replace(/^(?:reference:)?file:(?:\/\/(?=\/))?(?:\/(?=[a-z]:))?/i, "")))
    .map((path) => from(installation, path.replace(/\/$/, "")));
}

/** A link file is a Java property file with the key `path`. */
async function linkedFolder(installation: string, file: string): Promise<string> {
  const path = /^\s*path\s*=\s*(.*\S)/m.exec(await readFile(file, "utf8"))?.[1];
  return path === undefined ? file : from(installation, path.replace(/\\(.)/g, "$1"));
}

function from(directory: string, path: string): string {
  return isAbsolute(path) ? path : join(directory, path);
}
