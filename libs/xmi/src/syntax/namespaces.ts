export const XMI_URI = "http://www.omg.org/XMI";
export const XML_URI = "http://www.w3.org/XML/1998/namespace";
export const XSI_URI = "http://www.w3.org/2001/XMLSchema-instance";

/** Maps prefixes to their URIs. Every version of XMI counts as XMI_URI. */
export type Scope = ReadonlyMap<string, string>;

/** EMF knows these prefixes even where a file does not declare them. */
export const OUTERMOST_SCOPE: Scope = new Map([
  ["xmi", XMI_URI],
  ["xsi", XSI_URI],
]);

export const ANY_XMI = /^https?:\/\/(?:www|schema)\.omg\.org\/(?:spec\/)?XMI(?:\/[\d.]*)?$/;

export function isDeclaration(attribute: string): boolean {
  return attribute === "xmlns" || attribute.startsWith("xmlns:");
}

export function innerScope(outer: Scope, attributes: Record<string, string>): Scope {
  let scope: Map<string, string> | undefined;
  for (const name in attributes) {
    if (!isDeclaration(name)) continue;
    const uri = attributes[name] as string;
    scope ??= new Map(outer);
    scope.set(name.slice("xmlns:".length), ANY_XMI.test(uri) ? XMI_URI : uri);
  }
  return scope ?? outer;
}

export function prefixOf(name: string): string {
  return name.slice(0, Math.max(0, name.indexOf(":")));
}

export function localName(name: string): string {
  return name.slice(name.indexOf(":") + 1);
}
