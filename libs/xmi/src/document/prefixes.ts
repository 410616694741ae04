import { isXmlName, type Metamodel } from "@orrery/model";
import { builtInPackage } from "../ecore/index.js";

/** Assigns a distinct prefix to each package that a file uses. */
export class Prefixes {
  private readonly byUri = new Map<string, string>();

  constructor(private readonly metamodel: Metamodel) {}

  /** The namespaces in use, sorted by prefix. */
  get declared(): [nsUri: string, prefix: string][] {
    return [...this.byUri].sort(([, a], [, b]) => (a < b ? -1 : 1));
  }

  /** Converts `NS_URI#Name` to `prefix:Name`. */
  shorten(qualifiedName: string): string {
    const hash = qualifiedName.lastIndexOf("#");
    const nsUri = qualifiedName.slice(0, hash);
    return `${this.byUri.get(nsUri) ?? this.add(nsUri)}:${qualifiedName.slice(hash + 1)}`;
  }

  private add(nsUri: string): string {
    const prefix = freePrefix(this.metamodel, nsUri, this.byUri.values());
    this.byUri.set(nsUri, prefix);
    return prefix;
  }
}

/** Returns the package's own prefix, with a number appended if that prefix is taken. */
export function freePrefix(metamodel: Metamodel, nsUri: string, taken: Iterable<string>): string {
  const known = metamodel.package(nsUri) ?? builtInPackage(nsUri);
  const wanted = known?.nsPrefix || known?.name || "";
  const base = isXmlName(wanted) ? wanted : "ns";
  const used = new Set(["xml", "xmlns", "xmi", "xsi", ...taken]);
  let prefix = base;
  for (let count = 1; used.has(prefix); count++) prefix = `${base}_${count}`;
  return prefix;
}
