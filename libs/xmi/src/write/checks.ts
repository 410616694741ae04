/**
 * Checks every name and note that the writer puts into a file unescaped, because any client can store anything in them.
 */
import { isXmlName } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { SaxesParser } from "saxes";

export class Checks {
  private readonly names = new Set<string>();

  constructor(private readonly path: string) {}

  refuse(cause: string): never {
    throw new OrreryError("FAILED_PRECONDITION", `${this.path} cannot be exported: ${cause}`);
  }

  /** Checks a name that has no prefix. */
  name(name: string): string {
    if (this.names.has(name)) return name;
    if (!isXmlName(name)) {
      this.refuse(`XML cannot have the name ${quoted(name)}. Rename it in the metamodel, or export as JSON.`);
    }
    this.names.add(name);
    return name;
  }

  /** Checks the name of a kept attribute, which may have a prefix but must not declare one. */
  attributeName(name: string): string {
    const [first = "", ...rest] = name.split(":");
    if (first !== "xmlns" && rest.length <= 1 && [first, ...rest].every(isXmlName)) return name;
    this.refuse(`${quoted(name)} is no name of an attribute. Export as JSON, or with --canonical.`);
  }

  /** Checks that markup is well-formed. `outside` says that it is before or after the outermost element. */
  markup(text: string, outside = false): string {
    const parser = new SaxesParser({ xmlns: false, position: false, defaultXMLVersion: "1.1", forceXMLVersion: true });
    parser.on("error", ({ message }) => {
      this.refuse(`${quoted(text)} is not well-formed XML (${message}). Export as JSON, or with --canonical.`);
    });
    parser.write(outside ? ` ${text}<a/>` : `<a>${text}</a>`).close();
    return text;
  }
}

export function quoted(text: string): string {
  return JSON.stringify(text.slice(0, 60));
}
