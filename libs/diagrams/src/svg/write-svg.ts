import type { Comparison } from "../scene/compare.js";
import { bottomOf, boxAt, grown, union, type Box, type Size } from "../scene/geometry.js";
import { allParts, allShapes, WHITE, type Edge, type Scene, type Shape } from "../scene/scene.js";
import { drawLine } from "./edges.js";
import { drawFigure } from "./figures.js";
import { drawLabel } from "./labels.js";
import { drawLegend, drawMark } from "./marks.js";
import { element, textElement } from "./markup.js";

const MARGIN = 16;

/** Writes a scene as an SVG document that needs nothing else. With a comparison, it marks the parts that differ. */
export function writeSvg(scene: Scene, { marks }: Comparison = { marks: new Map() }): Size & { svg: string } {
  const differences = [...marks.values()];
  const removed = differences.filter(({ mark }) => mark === "removed").map(({ part }) => part);
  const parts = [...allParts(scene), ...removed];
  const content = union(parts.flatMap(boxesOf));
  const legend = drawLegend(new Set(differences.map(({ mark }) => mark)), { x: content.x, y: bottomOf(content) + 20 });
  const page = grown(marks.size > 0 ? union([content, legend.box]) : content, MARGIN);
  // The half pixel puts lines that are one pixel wide onto whole pixels.
  const x = Math.floor(page.x) - 0.5;
  const y = Math.floor(page.y) - 0.5;
  const width = Math.ceil(page.width);
  const height = Math.ceil(page.height);

  const group = (part: Shape | Edge): string => {
    const mark = marks.get(part.id)?.mark;
    const drawn = [
      "box" in part ? drawFigure(part, paintOf(part.fill)) : drawLine(part),
      part.labels.flatMap(drawLabel),
    ];
    const own = mark === "removed" ? [element("g", { opacity: 0.5 }, drawn.flat())] : drawn.flat();
    const attributes = { "data-view": part.id, "data-element": part.element, "data-change": mark };
    return `\n${element("g", attributes, mark ? [...own, drawMark(part, mark)] : own)}`;
  };
  const root = {
    xmlns: "http://www.w3.org/2000/svg",
    width,
    height,
    viewBox: `${x} ${y} ${width} ${height}`,
    "font-family": "Arial, 'Liberation Sans', Helvetica, sans-serif",
    "stroke-linejoin": "round",
  };
  const svg = element("svg", root, [
    textElement("title", {}, scene.name),
    element("defs", {}, gradientsOf(parts)),
    element("rect", { x, y, width, height, fill: WHITE }),
    ...[...allShapes(scene.shapes), ...removed, ...scene.edges].map(group),
    ...legend.markup,
  ]);
  return { svg: `${svg}\n`, width, height };
}

function boxesOf(part: Shape | Edge): Box[] {
  const labels = part.labels.filter(({ lines }) => lines.length > 0).map(({ box }) => box);
  return [...("box" in part ? [part.box] : part.points.map(boxAt)), ...labels];
}

/** A gradient is named after its colours, so several drawings can be on one page. */
function gradientId(colours: readonly string[]): string {
  return `gradient${colours.join("").replaceAll("#", "-")}`;
}

function paintOf(fill: readonly string[]): string {
  return fill.length > 1 ? `url(#${gradientId(fill)})` : (fill[0] ?? "none");
}

function gradientsOf(parts: readonly (Shape | Edge)[]): string[] {
  const fills = parts.flatMap((part) => ("box" in part && part.fill.length > 1 ? [part.fill] : []));
  return [...new Map(fills.map((fill) => [gradientId(fill), fill]))].map(([id, colours]) => {
    const stops = colours.map((colour, offset) => element("stop", { offset, "stop-color": colour }));
    return element("linearGradient", { id, x2: 0, y2: 1 }, stops);
  });
}
