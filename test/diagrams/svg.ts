import { SaxesParser } from "saxes";

/** What is drawn for one shape, row or edge. */
export interface Drawn {
  readonly element: string | undefined;
  readonly change: string | undefined;
  readonly figures: Record<string, string>[];
  readonly texts: string[];
}

const TAGS = "svg title defs linearGradient stop g rect ellipse circle line polyline polygon text".split(" ");

/** Parses a drawing into its parts, by the id of their view. It throws unless the SVG is well-formed and inert. */
export function partsOf(svg: string): Record<string, Drawn> {
  const parts: Record<string, Drawn> = {};
  const open: (Drawn | undefined)[] = [];
  const parser = new SaxesParser();
  parser.on("opentag", ({ name, attributes }) => {
    const isOdd = ([key, value]: [string, string]) =>
      /^on|^style$|href/.test(key) || /NaN|Infinity|url\([^#]/.test(value);
    const view = attributes["data-view"] as string | undefined;
    if (!TAGS.includes(name) || (!view && Object.entries(attributes).some(isOdd))) {
      throw new Error(`Unexpected <${name}> with ${JSON.stringify(attributes)}`);
    }
    if (view)
      parts[view] = { element: attributes["data-element"], change: attributes["data-change"], figures: [], texts: [] };
    else if (name !== "g" && name !== "text") open.at(-1)?.figures.push({ tag: name, ...attributes });
    open.push(view ? parts[view] : open.at(-1));
  });
  parser.on("text", (text) => void open.at(-1)?.texts.push(text));
  parser.on("closetag", () => void open.pop());
  parser.write(svg).close();
  return parts;
}
