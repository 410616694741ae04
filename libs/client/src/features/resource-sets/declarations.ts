/** Reads the view providers that `package.json` files declare, without running any of their code. */
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { OrreryError } from "@orrery/protocol";
import { checkedPriority, matcherOf, type AnyProvider } from "./uri-scheme.js";

export interface Declaration {
  /** The absolute path of the provider's module. */
  readonly module: string;
  readonly pattern: string;
  readonly priority: number;
}

interface Manifest {
  readonly dependencies?: object;
  readonly devDependencies?: object;
  readonly optionalDependencies?: object;
  readonly peerDependencies?: object;
  readonly orrery?: { readonly viewProviders?: unknown };
}

/**
 * Returns the path from which to look for the application's package: the main script, or else the working directory.
 */
export function applicationFolder(): string {
  const script = process.argv[1];
  const file = script && [script, `${script}.js`].find((name) => existsSync(name));
  return file ? realpathSync(file) : process.cwd();
}

/** Returns the declarations of the package that contains a folder, and of its installed direct dependencies. */
export function findDeclarations(folder: string, onFault: (fault: OrreryError) => void): Declaration[] {
  let root = resolve(folder);
  while (!existsSync(join(root, "package.json")) && dirname(root) !== root) root = dirname(root);
  const own = join(root, "package.json");
  if (!existsSync(own)) return [];
  const attempt = <T>(file: string, read: () => T[]): T[] => {
    try {
      return read();
    } catch (cause) {
      const message = `The view providers of ${file} cannot be read: ${(cause as Error).message}`;
      onFault(new OrreryError("INVALID_FILE", message, { cause }));
      return [];
    }
  };
  const files = new Set([own, ...attempt(own, () => dependenciesOf(own))]);
  return [...files].flatMap((file) => attempt(file, () => declaredIn(file)));
}

/** Imports a declared provider. The declared pattern and priority override those of the module. */
export async function loadProvider({ module, pattern, priority }: Declaration): Promise<AnyProvider> {
  try {
    const provider = ((await import(pathToFileURL(module).href)) as { default?: Partial<AnyProvider> }).default;
    if (typeof provider?.getView !== "function") throw new Error("its default export has no getView method");
    return {
      pattern,
      priority,
      getView: provider.getView.bind(provider),
      getViewUri: provider.getViewUri?.bind(provider),
      getPath: provider.getPath?.bind(provider),
      getResourceUri: provider.getResourceUri?.bind(provider),
    };
  } catch (cause) {
    const message = `Cannot load the view provider ${module}: ${(cause as Error).message}. Correct it, or its declaration.`;
    throw new OrreryError("FAILED_PRECONDITION", message, { cause });
  }
}

function readManifest(file: string): Manifest {
  return JSON.parse(readFileSync(file, "utf8").trimStart()) as Manifest;
}

/**
 * Finds the dependencies' manifests. `require.resolve` cannot, since most packages do not export their `package.json`.
 */
function dependenciesOf(file: string): string[] {
  const { dependencies, devDependencies, optionalDependencies, peerDependencies } = readManifest(file);
  const names = Object.keys({ ...dependencies, ...devDependencies, ...optionalDependencies, ...peerDependencies });
  const folders = createRequire(file).resolve.paths("orrery") ?? [];
  return names.flatMap(
    (name) => folders.map((folder) => join(folder, name, "package.json")).find((found) => existsSync(found)) ?? [],
  );
}

function declaredIn(file: string): Declaration[] {
  const declared = readManifest(file).orrery?.viewProviders ?? [];
  if (!Array.isArray(declared)) throw new Error("orrery.viewProviders must be an array.");
  return declared.map((entry: Partial<Declaration> | null) => {
    const { module, pattern, priority } = entry ?? {};
    if (!module || !pattern || typeof module !== "string") throw new Error('Give each a "module" and a "pattern".');
    matcherOf(pattern);
    return { module: resolve(dirname(file), module), pattern, priority: checkedPriority(priority) };
  });
}
