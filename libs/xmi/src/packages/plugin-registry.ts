/** Looks for packages and files in plug-ins, as Eclipse would. No plug-in is opened until something is looked up. */
import { posix } from "node:path";
import { pathAt, rankByPath, splitReference } from "../ecore/locations.js";
import { Faults } from "../errors/faults.js";
import { Definitions } from "./definitions.js";
import { ecoreFilesOf, type Declaration } from "./plugin-xml.js";
import { openPlugin, type Plugin } from "./plugin.js";

export interface FoundPackage {
  readonly definitions: Definitions;
  /** The package's URI in the file. It differs from the requested URI if that is an alias. */
  readonly nsUri: string;
}

const OPEN_AT_ONCE = 16;

export class PluginRegistry {
  /** The plug-ins and files that could not be read. They matter only if something is not found. */
  readonly faults = new Faults();
  private opened: Promise<void> | undefined;
  /** The opened plug-ins, with the newest versions first. */
  private plugins: Plugin[] = [];
  private readonly files = new Map<string, Promise<Definitions | undefined>>();

  constructor(
    private readonly locations: readonly string[],
    private readonly signal?: AbortSignal,
  ) {}

  async find(uri: string): Promise<FoundPackage | undefined> {
    await this.open();
    for (const plugin of this.plugins) {
      for (const declaration of plugin.declarations.filter((candidate) => candidate.uri === uri)) {
        const found = await this.declaredBy(plugin, declaration);
        if (found) return found;
      }
    }
    for (const plugin of this.plugins) {
      const definitions = (await this.ecoreFiles(plugin)).find(({ nsUris }) => nsUris.has(uri));
      if (definitions) return { definitions, nsUri: uri };
    }
    return undefined;
  }

  /**
   * Returns the files of the packages that these plug-ins declare. For a plug-in that declares none, it returns all
   * `.ecore` files.
   */
  async contentsOf(locations: readonly string[]): Promise<Definitions[]> {
    await this.open();
    const contents: Definitions[] = [];
    for (const plugin of this.plugins.filter(({ location }) => locations.includes(location))) {
      const declared = await Promise.all(plugin.declarations.map((each) => this.declaredBy(plugin, each)));
      const files = declared.flatMap((found) => found?.definitions ?? []);
      contents.push(...(files.length > 0 ? files : await this.ecoreFiles(plugin)));
    }
    return [...new Set(contents)];
  }

  /** Returns the file, if any, that a location names when it is resolved against the file at `base`. */
  async filesAt(location: string, base: string): Promise<Definitions[]> {
    await this.open();
    const path = pathAt(this.normalize(location), base);
    const name = posix.basename(path);
    const namesakes = this.plugins.flatMap((plugin) =>
      plugin.entries
        .filter((entry) => posix.basename(entry) === name)
        .map((entry) => ({ plugin, entry, path: `/${plugin.id}/${entry}` })),
    );
    // A relative path that leaves its plug-in was written in a workspace, and only its end can be trusted.
    const named = namesakes.find((file) => `/${path}`.endsWith(file.path));
    // Plug-ins get renamed, so the file's name is enough if no other package can be meant.
    const isUnique = new Set(namesakes.map(({ plugin }) => plugin.id)).size === 1 && !this.faults.any;
    const match = named ?? (isUnique ? rankByPath(path, namesakes)[0]?.[0] : undefined);
    const file = match && (await this.read(match.plugin, match.entry));
    return file ? [file] : [];
  }

  /** Applies the matching `uri_mapping` with the longest source, among the plug-ins that have been opened. */
  normalize(uri: string): string {
    const [mapping] = this.plugins
      .flatMap(({ id, mappings }) => mappings.map((each) => ({ ...each, id })))
      .filter(({ source }) => source === uri || (source.endsWith("/") && uri.startsWith(source)))
      .sort((a, b) => b.source.length - a.source.length);
    if (!mapping) return uri;
    const { source, target, id } = mapping;
    return (/^[^/]*:|^\//.test(target) ? target : `platform:/plugin/${id}/${target}`) + uri.slice(source.length);
  }

  private open(): Promise<void> {
    this.opened ??= this.openAll();
    return this.opened;
  }

  private async openAll(): Promise<void> {
    const plugins: (Plugin | undefined)[] = [];
    const waiting = this.locations.entries();
    const work = async (): Promise<void> => {
      for (const [index, location] of waiting) {
        this.signal?.throwIfAborted();
        plugins[index] = await this.faults.await(openPlugin(location));
      }
    };
    await Promise.all(Array.from({ length: OPEN_AT_ONCE }, work));
    this.plugins = plugins
      .filter((plugin) => plugin !== undefined)
      .sort((a, b) => b.version.localeCompare(a.version, "en", { numeric: true }));
  }

  /**
   * Finds the file of a declared package. The generated class decides, because a plug-in may also ship its older
   * metamodels.
   */
  private async declaredBy(plugin: Plugin, declaration: Declaration): Promise<FoundPackage | undefined> {
    const { uri, javaClass } = declaration;
    // Other versions of the same plug-in are skipped, because they have the same class for a different package.
    const related = [plugin, ...this.plugins.filter(({ id }) => id !== plugin.id)].flatMap((owner) =>
      owner.declarations
        .filter((other) => other === declaration || (javaClass !== undefined && other.javaClass === javaClass))
        .map((other) => ({ ...other, owner })),
    );
    const uris = [uri, ...related.map((other) => other.uri).reverse()];
    const among = (files: readonly Definitions[]): FoundPackage | undefined =>
      files.flatMap((file) => uris.filter((x) => file.nsUris.has(x)).map((nsUri) => ({ definitions: file, nsUri })))[0];
    const named: Definitions[] = [];
    for (const { owner, location } of related) if (location) named.push(...(await this.filesBehind(owner, location)));
    const found = among(named) ?? among(await this.ecoreFiles(plugin));
    if (found) return found;
    // Generated code may declare a URI that its only package does not have.
    const [only, ...others] = [...new Set(named)].flatMap((definitions) =>
      Array.from(definitions.nsUris, (nsUri) => ({ definitions, nsUri })),
    );
    return others.length === 0 ? only : undefined;
  }

  /** Returns the file that a declaration's location names. If that is a `.genmodel`, it returns its `.ecore` files. */
  private async filesBehind(plugin: Plugin, written: string): Promise<Definitions[]> {
    const at = async (location: string, base: string): Promise<Definitions[]> => {
      const path = pathAt(this.normalize(location), base);
      const owner = [plugin, ...this.plugins].find(({ id }) => path.startsWith(`/${id}/`));
      const entry = owner?.entries.find((each) => `/${owner.id}/${each}` === path);
      const file = owner && entry ? await this.read(owner, entry) : undefined;
      return file ? [file] : [];
    };
    const location = written.includes("#") ? splitReference(written)[0] : written;
    const [file] = await at(location, `/${plugin.id}/plugin.xml`);
    if (!file) return [];
    if (!file.path.endsWith(".genmodel")) return [file];
    return (await Promise.all(ecoreFilesOf(file.file.text).map((each) => at(each, file.path)))).flat();
  }

  /** Returns a plug-in's `.ecore` files. Those in `model/` come first, because EMF generates code from there. */
  private async ecoreFiles(plugin: Plugin): Promise<Definitions[]> {
    const entries = plugin.entries
      .filter((entry) => /\.ecore$/i.test(entry))
      .sort((a, b) => Number(b.startsWith("model/")) - Number(a.startsWith("model/")));
    const files: Definitions[] = [];
    for (const entry of entries) {
      const file = await this.read(plugin, entry);
      if (file) files.push(file);
    }
    return files;
  }

  private read(plugin: Plugin, entry: string): Promise<Definitions | undefined> {
    const key = `${plugin.location}!/${entry}`;
    const file = this.files.get(key) ?? this.faults.await(plugin.read(entry).then((read) => new Definitions(read)));
    this.files.set(key, file);
    return file;
  }
}
