import type { Metamodel } from "@orrery/model";
import { builtInPackage } from "./ecore/index.js";

/** Gives each package that a file uses a prefix of its own. */
export class Prefixes {
  private readonly byUri = new Map<string, string>();

  constructor(private readonly metamodel: Metamodel) {}

  /** By prefix. */
  get declared(): [nsUri: string, prefix: string][] {
    return [...this.byUri].sort(([, a], [, b]) => (a < b ? -1 : 1));
  }

  /** `prefix:Name` for `NS_URI#Name`. */
  shorten(qualifiedName: string): string {
    const hash = qualifiedName.lastIndexOf("#");
    const nsUri = qualifiedName.slice(0, hash);
    return `${this.byUri.get(nsUri) ?? this.add(nsUri)}:${qualifiedName.slice(hash + 1)}`;
  }

  private add(nsUri: string): string {
    const known = this.metamodel.package(nsUri) ?? builtInPackage(nsUri);
    const wanted = known?.nsPrefix || known?.name || "";
    const base = /^[\p{L}_][\p{L}\d_.-]*$/u.test(wanted) ? wanted : "ns";
    const used = new Set(["xml", "xmlns", "xmi", "xsi", ...this.byUri.values()]);
    let prefix = base;
    for (let count = 1; used.has(prefix); count++) prefix = `${base}_${count}`;
    this.byUri.set(nsUri, prefix);
    return prefix;
  }
}
