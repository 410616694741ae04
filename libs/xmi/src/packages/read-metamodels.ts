import type { Metamodel } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { Faults } from "../errors/faults.js";
import { readSource } from "../source/source.js";
import { Definitions } from "./definitions.js";
import { PackageLibrary } from "./package-library.js";
import { PluginRegistry } from "./plugin-registry.js";
import { openPlugin } from "./plugin.js";

/** The paths on disk from which metamodels are read. */
export interface MetamodelSources {
  /** The files whose packages are all wanted. */
  readonly files: readonly string[];
  /** The jars and folders that are searched for packages as needed. */
  readonly plugins: readonly string[];
  /** The plug-ins that must be readable, because the user named them individually. */
  readonly named: readonly string[];
  /** The plug-ins whose packages are all wanted. */
  readonly whole?: readonly string[];
}

/** Returns the wanted packages with their dependencies, and a library in which to look for more. */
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
