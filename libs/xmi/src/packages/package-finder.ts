/** Finds the packages that the files of an import need, and explains what is wrong if it cannot. */
import { dialectsOf, preparePackages, XML_CONTENT_URI, type Metamodel } from "@orrery/model";
import { hasCode, OrreryError, type pb } from "@orrery/protocol";
import { builtInPackage } from "../ecore/built-in-packages.js";
import type { Element } from "../ecore/element.js";
import type { EcoreFile } from "../ecore/parse-document.js";
import { Faults } from "../errors/faults.js";
import { invalidFile } from "../errors/invalid-file.js";
import { XmlMapping } from "../mapping/xml-mapping.js";
import type { FileWarning } from "../parsed/parsed-file.js";
import type { ProvisionalMetamodel } from "../ecore/provisional-metamodel.js";
import { aliasHint } from "../parsed/unknown-names.js";
import { Definitions } from "./definitions.js";
import { declaredNamespaces, namespaceUses, schemaLocations, type NamespaceUse } from "./namespace-uses.js";
import type { PackageLibrary, Requester } from "./package-library.js";

const DIFFERENCES_SHOWN = 3;

export class PackageFinder {
  /** Why a package that was found could not be used, by namespace URI. */
  private readonly failures = new Map<string, unknown>();
  /** The places in rejected files that need a package that was not found, by namespace URI. */
  private readonly missing = new Map<string, NamespaceUse[]>();
  private readonly compared = new Map<Element, FileWarning | undefined>();

  constructor(
    private readonly library: PackageLibrary,
    private readonly metamodel: ProvisionalMetamodel,
  ) {}

  /** Makes the packages of an imported file available to the others. */
  offer(file: EcoreFile): void {
    this.library.add(new Definitions(file));
  }

  /** Adds the packages that a model uses to the metamodel, as far as they can be found. */
  async provideFor({ name, text }: EcoreFile): Promise<void> {
    if (declaredNamespaces(text).every((nsUri) => this.knows(nsUri))) return;
    for (const { nsUri, location } of namespaceUses(name, text)) {
      // A package that has exactly this URI takes precedence over one that has it as an alias.
      for (const candidate of [nsUri, ...this.metamodel.current.dialects.aliasedBy(nsUri)]) {
        await this.provide(candidate, requester(name, location), nsUri);
      }
    }
  }

  /** Whether a package is known or defined somewhere, even if the definition is faulty. */
  async has(nsUri: string, file: string): Promise<boolean> {
    for (const candidate of [nsUri, ...this.metamodel.current.dialects.aliasedBy(nsUri)]) {
      if (this.knows(candidate) || (await this.library.find(candidate, requester(file)))) return true;
    }
    return false;
  }

  /**
   * Returns warnings about imported definitions that a model was not read with, because another version is registered.
   */
  async changedFor({ name, text }: EcoreFile): Promise<FileWarning[]> {
    if (!declaredNamespaces(text).some((nsUri) => this.library.mentions(nsUri) && !builtInPackage(nsUri))) return [];
    const own = this.metamodel.current.packages.filter(({ nsUri }) => this.library.mentions(nsUri));
    return this.changes(
      own.map(({ nsUri }) => nsUri),
      { name, text },
    );
  }

  /**
   * Records the reader's error for a model, or its underlying causes. `reportMissing` adds the missing packages later.
   */
  async explain(file: EcoreFile, thrown: unknown, faults: Faults): Promise<void> {
    if (!hasCode(thrown, "INVALID_FILE")) return faults.add(thrown);
    const uses = namespaceUses(file.name, file.text);
    const absent = uses.filter(({ nsUri }) => !this.knows(nsUri));
    const named = absent.filter(({ nsUri }) => thrown.message.includes(nsUri));
    if (named.length > 0) {
      for (const use of absent.filter((each) => each.hasObjects || named.includes(each))) {
        // The reader's error has the most precise position.
        const { line, column } = use === named[0] ? { ...use.place, ...thrown.problems[0] } : use.place;
        const place = { file: file.name, line, column };
        this.missing.set(use.nsUri, [...(this.missing.get(use.nsUri) ?? []), { ...use, place }]);
      }
      return;
    }
    faults.add(thrown);
    const changes = [
      ...(await this.changedFor(file)),
      ...(await this.changes(
        uses.map(({ nsUri }) => nsUri),
        file,
      )),
    ];
    for (const { message, ...place } of changes) faults.add(invalidFile(place, message));
  }

  /** Reports each missing package once, and then the files and plug-ins that could not be searched. */
  reportMissing(faults: Faults): void {
    for (const [nsUri, [first, ...others]] of this.missing) {
      if (this.failures.has(nsUri)) faults.add(this.failures.get(nsUri));
      else if (first)
        faults.add(invalidFile(first.place, missingPackage(first, others.length, this.metamodel.current)));
    }
    if (this.missing.size > 0) this.library.reportUnreadable(faults);
  }

  /** Warnings about the plug-ins that could not be read, but turned out not to be needed. */
  get warnings(): FileWarning[] {
    return this.library.plugins.faults.problems.map(({ file = "", line = 1, column = 1, message }) => ({
      file,
      line,
      column,
      message: message.replace(`${file}:${line}:${column}: `, ""),
    }));
  }

  private knows(nsUri: string): boolean {
    const mapping = XmlMapping.of(this.metamodel.current);
    if (this.metamodel.current.package(mapping.packageUri(nsUri)) || mapping.isForeign(nsUri)) return true;
    return nsUri === XML_CONTENT_URI || builtInPackage(nsUri) !== undefined;
  }

  /** `used` is the URI by which the file names the package. */
  private async provide(nsUri: string, from: Requester, used: string): Promise<void> {
    if (this.knows(used) || this.failures.has(used)) return;
    const element = await this.library.find(nsUri, from);
    if (!element) return;
    try {
      if (!this.metamodel.current.package(element.nsUri) && !builtInPackage(element.nsUri)) {
        this.metamodel.add(await this.library.describe([element.outermost], this.metamodel.current));
      }
      // A plug-in may declare several URIs for one package.
      if (!this.knows(used)) this.metamodel.addDialects(dialectsOf({ [element.nsUri]: { aliases: [used] } }));
    } catch (thrown) {
      if (!(thrown instanceof OrreryError)) throw thrown;
      const placed = thrown.problems.some(({ file }) => file);
      this.failures.set(used, placed ? thrown : invalidFile(element.place, thrown.message, thrown.code));
    }
  }

  private async changes(nsUris: readonly string[], { name, text }: EcoreFile): Promise<FileWarning[]> {
    const locations = schemaLocations(text);
    const changes: FileWarning[] = [];
    for (const nsUri of nsUris.filter((uri) => this.metamodel.current.package(uri) && !builtInPackage(uri))) {
      const root = (await this.library.find(nsUri, requester(name, locations.get(nsUri))))?.outermost;
      if (!root) continue;
      if (!this.compared.has(root)) this.compared.set(root, await this.compare(root));
      const change = this.compared.get(root);
      if (change) changes.push(change);
    }
    return changes;
  }

  private async compare(root: Element): Promise<FileWarning | undefined> {
    const { current, added } = this.metamodel;
    const packages: pb.Package[] = (await new Faults().await(this.library.describe([root], current))) ?? [];
    try {
      preparePackages(current, packages);
      return undefined;
    } catch (thrown) {
      if (!hasCode(thrown, "ALREADY_EXISTS")) return undefined;
      const differences = thrown.problems.slice(0, DIFFERENCES_SHOWN).map(({ message }) => message);
      if (thrown.problems.length > differences.length)
        differences.push(`${thrown.problems.length - differences.length} more`);
      const source = root.place.file.replace(/(?<=\.jar)!\/.*/i, "");
      const message = added.some(({ nsUri }) => nsUri === root.nsUri)
        ? `this is another version of ${root.nsUri} than the one that the files are read with (${differences.join(", ")}). Give each version its own namespace URI.`
        : `this is another version of ${root.nsUri} than the registered one, which the files are read with (${differences.join(", ")}). To use it, run "orrery package evolve ${source}" first.`;
      return { ...root.place, message };
    }
  }
}

function requester(name: string, location?: string): Requester {
  return { path: name.replaceAll("\\", "/"), location };
}

function missingPackage({ nsUri, location }: NamespaceUse, otherFiles: number, metamodel: Metamodel): string {
  const others = ["", " Another file needs it too."][otherFiles] ?? ` ${otherFiles} other files need it too.`;
  const [file = ""] = location?.split("#") ?? [];
  // A relative location is a file of the same project.
  if (file !== "" && !file.includes(":")) {
    return `the package ${nsUri} is not registered.${others} The file says that it is in ${file}. Import that file along with this one, or give it as a metamodel (--metamodel).`;
  }
  const where = location === undefined ? "" : ` The file says that it is in ${location}.`;
  return `the package ${nsUri} is not registered.${others}${where} Give its .ecore file, its plug-in or an Eclipse installation as a metamodel (--metamodel).${aliasHint(metamodel, nsUri)} If there is none, --plain stores the file as it is.`;
}
