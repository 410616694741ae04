/** The diagrams that modelling tools have stored. */
import type { View } from "@orrery/client";
import { SaxesParser } from "saxes";
import type { Requests, Responses, SvgElement } from "../api.js";

export async function drawing(
  view: View,
  { diagram, against }: Requests["drawing"],
  signal: AbortSignal,
): Promise<Responses["drawing"]> {
  const { svg, name, width, height, changes } = await view.diagrams.draw(diagram, { comparedWith: against, signal });
  return { name, width, height, changes: changes.length, svg: treeOf(svg) };
}

/** The page's security policy forbids it to parse markup, so it gets the drawing as a tree. */
function treeOf(svg: string): SvgElement {
  const open: SvgElement[] = [{ tag: "", attributes: {}, children: [] }];
  const parser = new SaxesParser();
  parser.on("opentag", ({ name, attributes }) => {
    const element = { tag: name, attributes, children: [] };
    open.at(-1)?.children.push(element);
    open.push(element);
  });
  parser.on("text", (text) => void (open.at(-1)?.tag === "text" && open.at(-1)?.children.push(text)));
  parser.on("closetag", () => void open.pop());
  parser.write(svg).close();
  return open[0]?.children[0] as SvgElement;
}
