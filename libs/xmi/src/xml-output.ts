import type { Metamodel } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { XMI_URI, XSI_URI } from "./namespaces.js";
import { Prefixes } from "./prefixes.js";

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
  readonly prefixes: Prefixes;

  constructor(
    private readonly path: string,
    metamodel: Metamodel,
  ) {
    this.prefixes = new Prefixes(metamodel);
  }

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

  /** The file's text up to the attributes of its outermost element. */
  head(element: string): string {
    const { declared } = this.prefixes;
    if (this.usesXsi) declared.unshift([XSI_URI, "xsi"]);
    const declarations = declared.map(([uri, prefix]) => ` xmlns:${prefix}="${this.escape(uri)}"`).join("");
    return `<?xml version="${this.version}" encoding="UTF-8"?>\n<${element} xmi:version="2.0" xmlns:xmi="${XMI_URI}"${declarations}`;
  }
}
