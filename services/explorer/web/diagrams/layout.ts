import { Graph as LayoutGraph, layout } from "@dagrejs/dagre";
import type { Graph } from "../../src/api.js";

export type Direction = "LR" | "TB";

interface Point {
  x: number;
  y: number;
}

interface Box extends Point {
  width: number;
  height: number;
}

export interface Layout {
  width: number;
  height: number;
  /** A box is given by its top left corner, and an edge's label by its middle. */
  nodes: (Graph["nodes"][number] & Box & { headHeight: number })[];
  edges: (Graph["edges"][number] & Point & { path: string })[];
}

export const PADDING = 12;
export const LINE_HEIGHT = 17;

const ruler = document.createElement("canvas").getContext("2d") as CanvasRenderingContext2D;

export function layOut({ nodes, edges }: Graph, direction: Direction): Layout {
  const graph = new LayoutGraph({ multigraph: true });
  graph.setGraph({
    rankdir: direction,
    nodesep: direction === "LR" ? 10 : 36,
    ranksep: 52,
    edgesep: 14,
    marginx: 24,
    marginy: 24,
  });
  const { fontFamily } = getComputedStyle(document.body);
  const widthOf = (text: string, font: string): number => {
    ruler.font = `${font} ${fontFamily}`;
    return Math.ceil(ruler.measureText(text).width);
  };
  const boxes = nodes.map((node) => {
    const widths = [widthOf(node.title, "600 13px"), ...[node.caption, ...node.lines].map((x) => widthOf(x, "12px"))];
    const headHeight = node.caption ? 46 : 32;
    const height = headHeight + (node.lines.length > 0 ? node.lines.length * LINE_HEIGHT + PADDING : 0);
    const box = { x: 0, y: 0, width: Math.max(72, ...widths) + 2 * PADDING, height };
    graph.setNode(node.id, box);
    return { node, box, headHeight };
  });
  const routes = edges.map((edge, index) => {
    // A supertype stands above its subtypes.
    const reversed = edge.kind === "inheritance";
    const size = edge.label ? { width: widthOf(edge.label, "11px") + 8, height: 14 } : {};
    const route = { x: 0, y: 0, points: [] as Point[], labelpos: "c", weight: reversed ? 3 : 1, ...size };
    graph.setEdge(reversed ? edge.to : edge.from, reversed ? edge.from : edge.to, route, String(index));
    return { edge, route, reversed };
  });
  layout(graph);
  const { width, height } = graph.graph() as Box;
  return {
    width,
    height,
    nodes: boxes.map(({ node, box, headHeight }) => ({
      ...node,
      ...box,
      x: box.x - box.width / 2,
      y: box.y - box.height / 2,
      headHeight,
    })),
    edges: routes.map(({ edge, route: { x, y, points }, reversed }) => ({
      ...edge,
      x,
      y,
      path: smooth(reversed ? points.toReversed() : points),
    })),
  };
}

/** Returns an SVG path through the points, with rounded corners. */
function smooth(points: Point[]): string {
  const steps = points.map(({ x, y }, index) => {
    const before = points[index - 1];
    const after = points[index + 1];
    if (!before || !after) return `${before ? "L" : "M"}${x} ${y}`;
    return `L${(before.x + x) / 2} ${(before.y + y) / 2}Q${x} ${y} ${(x + after.x) / 2} ${(y + after.y) / 2}`;
  });
  return steps.join("");
}
