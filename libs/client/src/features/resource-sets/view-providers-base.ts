import { OrreryError } from "@orrery/protocol";
import { applicationFolder, findDeclarations, loadProvider, type Declaration } from "./declarations.js";
import { checkedPriority, matcherOf, type AnyProvider } from "./uri-scheme.js";

interface Entry<Provider> {
  readonly matcher: RegExp;
  readonly priority: number;
  readonly declaration?: Declaration;
  /** A declared one has none until it is first used. */
  provider?: Provider;
}

/** The view providers that resource sets ask. */
export class ViewProvidersBase<Provider extends AnyProvider> {
  private entries: Entry<Provider>[] = [];
  private readonly declared = new Set<string>();

  /** `discovers`: whether to look for the application's declared providers, when a URI is first loaded. */
  constructor(private discovers: boolean) {}

  /** Adding one twice does nothing. */
  add(provider: Provider): void {
    if (this.has(provider)) return;
    if (typeof provider.getView !== "function") {
      throw new OrreryError("INVALID_ARGUMENT", "A view provider needs a getView method. Give it one.");
    }
    this.insert({ matcher: matcherOf(provider.pattern), priority: checkedPriority(provider.priority), provider });
  }

  /** The views that it has supplied stay open. */
  remove(provider: Provider): void {
    this.entries = this.entries.filter((entry) => entry.provider !== provider);
  }

  has(provider: Provider): boolean {
    return this.entries.some((entry) => entry.provider === provider);
  }

  /** Highest priority first. A declared provider is among them once it has been used. */
  list(): Provider[] {
    return this.entries.flatMap(({ provider }) => provider ?? []);
  }

  /** Adds those that the package in a folder, and the dependencies that it names, declare. None is loaded yet. */
  discover(folder: string): void {
    this.declare(folder, (fault) => {
      throw fault;
    });
  }

  /** Those whose pattern matches, in the order in which they are asked. Each is loaded when its turn comes. */
  async *matching(uri: string): AsyncIterableIterator<Provider> {
    // One faulty dependency must not keep an application from its repositories.
    if (this.discovers) this.declare(applicationFolder(), (fault) => process.emitWarning(fault));
    this.discovers = false;
    for (const entry of this.entries.filter(({ matcher }) => matcher.test(uri))) {
      const provider = entry.provider ?? ((await loadProvider(entry.declaration as Declaration)) as Provider);
      // Another load may have got the module first.
      entry.provider ??= provider;
      yield entry.provider;
    }
  }

  private declare(folder: string, onFault: (fault: OrreryError) => void): void {
    for (const declaration of findDeclarations(folder, onFault)) {
      const key = JSON.stringify(declaration);
      if (this.declared.has(key)) continue;
      this.declared.add(key);
      this.insert({ matcher: matcherOf(declaration.pattern), priority: declaration.priority, declaration });
    }
  }

  private insert(entry: Entry<Provider>): void {
    this.entries = [...this.entries, entry].sort((a, b) => b.priority - a.priority);
  }
}
