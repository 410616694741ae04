import type { Metamodel } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { builtInPackage } from "./ecore/index.js";
import { XMI_URI, XSI_URI } from "./namespaces.js";

/* eslint-disable no-control-regex -- these are about control characters */
const SPECIAL = /[&<"\x00-\x1f\x7f-\x9f\u2028\ufffe\uffff\p{Surrogate}]|(?<=\]\])>/gu;
const NEEDS_XML_1_1 = /[\x01-\x08\x0b\x0c\x0e-\x1f]/;
const IMPOSSIBLE = /[\x00\ufffe\uffff\p{Surrogate}]/u;
/* eslint-enable no-control-regex */
const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

/** Escapes text and gives out prefixes, and then knows what the head of the file must declare. */
export class XmlOutput {
  private version = "1.0";
  private usesXsi = false;
  private readonly prefixes = new Map<string, string>();

  constructor(
    private readonly path: string,
    private readonly metamodel: Metamodel,
  ) {}

  escape(text: string): string {
    return text.replace(SPECIAL, (char) => {
      const code = char.charCodeAt(0).toString(16).toUpperCase();
      if (IMPOSSIBLE.test(char)) {
        const value = JSON.stringify(text.slice(0, 60));
        const message = `${this.path} cannot be exported: XML has no character U+${code.padStart(4, "0")}. Remove it from ${value}.`;
        throw new OrreryError("FAILED_PRECONDITION", message);
      }
      if (NEEDS_XML_1_1.test(char)) this.version = "1.1";
      return ENTITIES[char] ?? `&#x${code};`;
    });
  }

  xsi(name: "type" | "nil", value: string): string {
    this.usesXsi = true;
    return ` xsi:${name}="${value}"`;
  }

  /** `prefix:Name` for `NS_URI#Name`. */
  typeName(qualifiedName: string): string {
    const hash = qualifiedName.lastIndexOf("#");
    const nsUri = qualifiedName.slice(0, hash);
    return `${this.prefixes.get(nsUri) ?? this.newPrefix(nsUri)}:${qualifiedName.slice(hash + 1)}`;
  }

  /** The file's text up to the attributes of its outermost element. */
  head(element: string): string {
    const declared = [...this.prefixes].sort(([, a], [, b]) => (a < b ? -1 : 1));
    if (this.usesXsi) declared.unshift([XSI_URI, "xsi"]);
    const declarations = declared.map(([uri, prefix]) => ` xmlns:${prefix}="${this.escape(uri)}"`).join("");
    return `<?xml version="${this.version}" encoding="UTF-8"?>\n<${element} xmi:version="2.0" xmlns:xmi="${XMI_URI}"${declarations}`;
  }

  private newPrefix(nsUri: string): string {
    const known = this.metamodel.package(nsUri) ?? builtInPackage(nsUri);
    const wanted = known?.nsPrefix || known?.name || "";
    const base = /^[\p{L}_][\p{L}\d_.-]*$/u.test(wanted) ? wanted : "ns";
    const used = new Set(["xml", "xmlns", "xmi", "xsi", ...this.prefixes.values()]);
    let prefix = base;
    for (let count = 1; used.has(prefix); count++) prefix = `${base}_${count}`;
    this.prefixes.set(nsUri, prefix);
    return prefix;
  }
}
