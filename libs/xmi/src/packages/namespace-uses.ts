/** Finds out which packages a model file needs, without a metamodel. */
import { SaxesParser } from "saxes";
import { FileText } from "../errors/file-text.js";
import type { FilePlace } from "../errors/invalid-file.js";
import {
  ANY_XMI,
  innerScope,
  isDeclaration,
  localName,
  OUTERMOST_SCOPE,
  prefixOf,
  XMI_URI,
  XSI_URI,
} from "../syntax/namespaces.js";

export interface NamespaceUse {
  readonly nsUri: string;
  /** The position of the namespace's first object, or else of its first mention. */
  readonly place: FilePlace;
  /** False if the namespace appears only in attribute names or in the classes of link targets. */
  readonly hasObjects: boolean;
  /** The location that `xsi:schemaLocation` gives for the namespace. */
  readonly location?: string;
}

const JSON_TEXT = /^\s*\{/;
const TYPED_LINK = /(?:^|\s)([\w.-]+):[\w.-]+\s+\S*#/g;

/** Returns the namespaces that a file declares, which may be more than it uses. It is fast even for a large file. */
export function declaredNamespaces(text: string): string[] {
  const declarations = JSON_TEXT.test(text)
    ? (/"namespaces"\s*:\s*\{([^}]*)/.exec(text)?.[1] ?? "").matchAll(/"\s*:\s*"([^"]*)"/g)
    : text.matchAll(/xmlns(?::[^\s=<>]+)?\s*=\s*(?:"([^"]*)"|'([^']*)')/g);
  const uris = new Set(Array.from(declarations, ([, a, b]) => (a ?? b ?? "").replaceAll("&amp;", "&")));
  return [...uris].filter((uri) => uri !== "" && uri !== XSI_URI && !ANY_XMI.test(uri));
}

/** Returns the locations that a file gives for packages, by namespace URI. */
export function schemaLocations(text: string): Map<string, string> {
  const [, double, single] = /:schemaLocation\s*=\s*(?:"([^"]*)"|'([^']*)')/.exec(text) ?? [];
  const pairs = (double ?? single ?? "").replaceAll("&amp;", "&").matchAll(/(\S+)\s+(\S+)/g);
  return new Map(Array.from(pairs, ([, nsUri = "", location = ""]) => [nsUri, location]));
}

/**
 * Returns the namespaces that a file uses. It skips `xmi:Extension` and the like, and ignores malformed XML, which the
 * reader reports.
 */
export function namespaceUses(name: string, text: string): NamespaceUse[] {
  if (JSON_TEXT.test(text)) {
    const place = { file: name, line: 1, column: 1 };
    return declaredNamespaces(text).map((nsUri) => ({ nsUri, place, hasObjects: true }));
  }
  const uses = new Map<string, { mark: number; hasObjects: boolean }>();
  const locations = schemaLocations(text);
  const parser = new SaxesParser({ xmlns: false, position: false });
  const scopes = [OUTERMOST_SCOPE];
  let skippedFrom = Infinity;
  const use = (nsUri: string | undefined, hasObjects: boolean): void => {
    if (!nsUri || nsUri === XMI_URI || nsUri === XSI_URI) return;
    const earlier = uses.get(nsUri);
    if (!earlier || (hasObjects && !earlier.hasObjects)) uses.set(nsUri, { mark: parser.position, hasObjects });
  };
  parser.on("error", () => undefined);
  parser.on("opentag", ({ name: tag, attributes }) => {
    const scope = innerScope(scopes.at(-1) ?? OUTERMOST_SCOPE, attributes);
    scopes.push(scope);
    const own = scope.get(prefixOf(tag));
    if (own === XMI_URI && tag.includes(":") && localName(tag) !== "XMI")
      skippedFrom = Math.min(skippedFrom, scopes.length);
    if (scopes.length >= skippedFrom) return;
    const isObject = !("href" in attributes);
    use(own, isObject);
    for (const [key, value] of Object.entries(attributes)) {
      if (isDeclaration(key)) continue;
      const uri = key.includes(":") ? scope.get(prefixOf(key)) : undefined;
      use(uri, false);
      if ((uri === XSI_URI || uri === XMI_URI) && localName(key) === "type") {
        use(scope.get(prefixOf(value)), isObject);
      } else if (value.includes("#")) {
        for (const [, prefix = ""] of value.matchAll(TYPED_LINK)) use(scope.get(prefix), false);
      }
    }
  });
  parser.on("closetag", () => {
    if (scopes.length === skippedFrom) skippedFrom = Infinity;
    scopes.pop();
  });
  parser.write(text).close();
  const source = new FileText(name, text);
  return Array.from(uses, ([nsUri, { mark, hasObjects }]) => ({
    nsUri,
    place: source.place(source.startOf(mark)),
    hasObjects,
    location: locations.get(nsUri),
  }));
}
