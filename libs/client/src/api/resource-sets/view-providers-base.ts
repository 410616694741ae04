import { OrreryError } from "@orrery/protocol";
import { connectionProvider, sessionProvider } from "./built-in-providers.js";
import { applicationFolder, findDeclarations, loadProvider, type Declaration } from "./declarations.js";
import { checkedPriority, matcherOf, type ViewProvider } from "./uri-scheme.js";

interface Entry {
  readonly matcher: RegExp;
  readonly priority: number;
  readonly declaration?: Declaration;
  /** A declared one has none until it is first used. */
  provider?: ViewProvider;
}

/** The view providers that resource sets ask. It starts with the built-in ones. */
export class ViewProviders {
  private entries: Entry[] = [];
  private readonly declared = new Set<string>();

  /** `discovers`: whether to look for the application's declared providers, when a URI is first loaded. */
  constructor(private discovers = false) {
    this.add(connectionProvider);
    this.add(sessionProvider);
  }

  /** Adding one twice does nothing. */
  add(provider: ViewProvider): void {
    if (this.has(provider)) return;
    if (typeof provider.getView !== "function") {
      throw new OrreryError("INVALID_ARGUMENT", "A view provider needs a getView method. Give it one.");
    }
    this.insert({ matcher: matcherOf(provider.pattern), priority: checkedPriority(provider.priority), provider });
  }

  /** The views that it has supplied stay open. */
  remove(provider: ViewProvider): void {
    this.entries = this.entries.filter((entry) => entry.provider !== provider);
  }

  has(provider: ViewProvider): boolean {
    return this.entries.some((entry) => entry.provider === provider);
  }

  /** Highest priority first. A declared provider is among them once it has been used. */
  list(): ViewProvider[] {
    return this.entries.flatMap(({ provider }) => provider ?? []);
  }

  /** Adds those that the package in a folder, and the dependencies that it names, declare. None is loaded yet. */
  discover(folder: string): void {
    this.declare(folder, (fault) => {
      throw fault;
    });
  }

  /** Those whose pattern matches, in the order in which they are asked. Each is loaded when its turn comes. */
  async *matching(uri: string): AsyncIterableIterator<ViewProvider> {
    // One faulty dependency must not keep an application from its repositories.
    if (this.discovers) this.declare(applicationFolder(), (fault) => process.emitWarning(fault));
    this.discovers = false;
    for (const entry of this.entries.filter(({ matcher }) => matcher.test(uri))) {
      const provider = entry.provider ?? (await loadProvider(entry.declaration as Declaration));
      yield (entry.provider ??= provider);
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

  private insert(entry: Entry): void {
    this.entries = [...this.entries, entry].sort((a, b) => b.priority - a.priority);
  }
}

/** What a resource set uses unless it is given others. */
export const viewProviders = new ViewProviders(true);
