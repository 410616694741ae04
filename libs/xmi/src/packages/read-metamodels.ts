import type { Metamodel } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { Faults } from "../errors/faults.js";
import { readSource } from "../source/source.js";
import { Definitions } from "./definitions.js";
import { PackageLibrary } from "./package-library.js";
import { PluginRegistry } from "./plugin-registry.js";
import { openPlugin } from "./plugin.js";

/** Paths on disk. */
export interface MetamodelSources {
  /** All of their packages are wanted. */
  readonly files: readonly string[];
  /** Jars and folders to look in for what is needed. */
  readonly plugins: readonly string[];
  /** Those of the plug-ins that must be readable, because the user named them one by one. */
  readonly named: readonly string[];
  /** Those of the plug-ins all of whose packages are wanted. */
  readonly whole?: readonly string[];
}

/** The wanted packages with those that they depend on, and a library in which to look for more. */
export async function readMetamodels(
  { files, plugins, named, whole = [] }: MetamodelSources,
  known: Metamodel,
  signal?: AbortSignal,
): Promise<{ packages: pb.Package[]; library: PackageLibrary }> {
  const library = new PackageLibrary(new PluginRegistry(plugins, signal));
  const faults = new Faults();
  for (const location of new Set([...named, ...whole])) await faults.await(checkPlugin(location));
  const given = whole.length > 0 ? await library.plugins.contentsOf(whole) : [];
  for (const name of files) {
    const text = await faults.await(readSource(name));
    if (text !== undefined) given.push(new Definitions({ name, text }));
  }
  const wanted = library.packagesIn(given, faults);
  const packages = faults.any ? undefined : await faults.await(library.describe(wanted, known));
  if (faults.any) library.reportUnreadable(faults);
  faults.throwAny();
  return { packages: packages ?? [], library };
}

async function checkPlugin(location: string): Promise<void> {
  const plugin = await openPlugin(location);
  for (const entry of plugin?.entries ?? []) await plugin?.read(entry);
}
