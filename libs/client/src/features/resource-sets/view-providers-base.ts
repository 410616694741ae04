import { OrreryError } from "@orrery/protocol";
import { applicationFolder, findDeclarations, loadProvider, type Declaration } from "./declarations.js";
import { checkedPriority, matcherOf, type AnyProvider } from "./uri-scheme.js";

interface Entry<Provider> {
  readonly matcher: RegExp;
  readonly priority: number;
  readonly declaration?: Declaration;
  /** The provider itself. A declared provider is absent until its module is first needed. */
  provider?: Provider;
}

/** The implementation of `ViewProviders`. */
export class ViewProvidersBase<Provider extends AnyProvider> {
  private entries: Entry<Provider>[] = [];
  private readonly declared = new Set<string>();

  /** `discovers`: whether to look for the application's declared providers, when a URI is first loaded. */
  constructor(private discovers: boolean) {}

  /**
   * Adds a provider, with immediate effect. Adding the same provider again does nothing.
   *
   * @throws `INVALID_ARGUMENT` if the provider has no `getView` method, or an invalid pattern or priority.
   */
  add(provider: Provider): void {
    if (this.has(provider)) return;
    if (typeof provider.getView !== "function") {
      throw new OrreryError("INVALID_ARGUMENT", "A view provider needs a getView method. Give it one.");
    }
    this.insert({ matcher: matcherOf(provider.pattern), priority: checkedPriority(provider.priority), provider });
  }

  /** Removes a provider. The views that it has supplied stay open. */
  remove(provider: Provider): void {
    this.entries = this.entries.filter((entry) => entry.provider !== provider);
  }

  /** Returns whether a provider is in this registry. */
  has(provider: Provider): boolean {
    return this.entries.some((entry) => entry.provider === provider);
  }

  /** Lists the providers, highest priority first. A declared provider is listed only after it has been used. */
  list(): Provider[] {
    return this.entries.flatMap(({ provider }) => provider ?? []);
  }

  /**
   * Adds the providers that are declared by the package that contains a folder, and by its direct dependencies. Their
   * modules are imported only when they are first needed.
   *
   * @throws `INVALID_FILE` if a `package.json` cannot be read, or has an invalid declaration.
   */
  discover(folder: string): void {
    this.declare(folder, (fault) => {
      throw fault;
    });
  }

  /**
   * Yields the providers whose pattern matches a URI, in the order in which they are asked. A declared provider is
   * imported when its turn comes.
   *
   * @throws `FAILED_PRECONDITION` if a declared provider cannot be imported.
   */
  async *matching(uri: string): AsyncIterableIterator<Provider> {
    // One faulty dependency must not keep an application from its repositories.
    if (this.discovers) this.declare(applicationFolder(), (fault) => process.emitWarning(fault));
    this.discovers = false;
    for (const entry of this.entries.filter(({ matcher }) => matcher.test(uri))) {
      const provider = entry.provider ?? ((await loadProvider(entry.declaration as Declaration)) as Provider);
      // A concurrent load may have imported the module first.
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
