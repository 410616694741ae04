import { preparePackages, XML_CONTENT_URI, xmlContentPackage, type Class, type Metamodel } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { builtInPackage } from "./index.js";

/**
 * The metamodel as it will be once an import has registered what it needs. It lets the files be checked before anything
 * is registered.
 */
export class ProvisionalMetamodel {
  /** The packages that are not registered yet. */
  readonly added: pb.Package[] = [];

  /** The dialects that the import adds or changes. */
  readonly dialects: pb.Dialect[] = [];

  constructor(public current: Metamodel) {}

  add(packages: pb.Package[]): void {
    const prepared = preparePackages(this.current, packages);
    this.current = this.current.with(prepared);
    this.added.push(...prepared);
  }

  addDialects(dialects: readonly pb.Dialect[]): void {
    const changed = this.current.dialects.prepare(dialects);
    this.current = this.current.withDialects(changed);
    this.dialects.push(...changed);
  }

  /** Returns a class. A built-in package is added when one of its classes is first requested. */
  class(nsUri: string, name: string): Class | undefined {
    if (!this.current.package(nsUri)) {
      const builtIn = nsUri === XML_CONTENT_URI ? xmlContentPackage() : builtInPackage(nsUri);
      if (builtIn) this.add([builtIn]);
    }
    return this.current.package(nsUri) && this.current.class(`${nsUri}#${name}`);
  }
}
