/** Reads what an Eclipse plug-in declares to EMF about its packages. */
import { SaxesParser } from "saxes";
import { invalidFile } from "../errors/invalid-file.js";

export interface Declaration {
  readonly uri: string;
  /** The generated Java interface. URIs that share one are names of the same package. */
  readonly javaClass?: string;
  /** The `.genmodel`, or the file that holds the package: a path in the plug-in, or a URI. */
  readonly location?: string;
}

export interface Extensions {
  readonly declarations: Declaration[];
  /** The URI mappings. A source that ends in a slash maps every URI that starts with it. */
  readonly mappings: { readonly source: string; readonly target: string }[];
}

const PACKAGE_POINT = /^org\.eclipse\.(?:emf\.ecore|uml2\.uml)\.(?:generated|dynamic)_package$/;
const MAPPING_POINT = "org.eclipse.emf.ecore.uri_mapping";

export function readExtensions(file: string, text: string): Extensions {
  const extensions: Extensions = { declarations: [], mappings: [] };
  // Most plug-ins have nothing to do with EMF, and need not be parsed.
  if (!/_package|uri_mapping/.test(text)) return extensions;
  const parser = new SaxesParser({ xmlns: false });
  let point = "";
  parser.on("error", ({ message }) => {
    const place = { file, line: parser.line, column: Math.max(parser.column, 1) };
    throw invalidFile(place, `the XML is malformed: ${message.replace(/^\d+:\d+: /, "")}`);
  });
  parser.on("opentag", ({ name, attributes }) => {
    const { uri, source, target, genModel, location } = attributes as Partial<Record<string, string>>;
    if (name === "extension") point = attributes.point ?? "";
    else if (point === MAPPING_POINT && source && target) extensions.mappings.push({ source, target });
    else if (PACKAGE_POINT.test(point) && uri) {
      extensions.declarations.push({ uri: uri.trim(), javaClass: attributes.class, location: genModel ?? location });
    }
  });
  parser.write(text).close();
  return extensions;
}

/** Returns the files of a `.genmodel`'s packages, as they are written there. */
export function ecoreFilesOf(genModel: string): string[] {
  const links = genModel.matchAll(/\becorePackage(?:\s+href)?\s*=\s*["']([^"'#]+)#/g);
  return [...new Set(Array.from(links, ([, location = ""]) => location))];
}
