import { along, boxAt, ORIGIN, overlaps, shifted, type Box, type Point } from "../scene/geometry.js";
import { centredOn, lineHeight, measure } from "../scene/labels.js";
import { allShapes, type Edge, type Font, type Label, type Shape } from "../scene/scene.js";
import { endAt, route, type Outline, type Router } from "./routes.js";
import type { StoredObject } from "./stored-object.js";
import { boundsOf, identityOf, isVisible } from "./views.js";

/** How far along an edge GMF attaches each kind of label. */
const FRACTIONS = { source: 0.15, middle: 0.5, target: 0.85 };

export interface EdgeLabel {
  readonly view: StoredObject;
  readonly text: string;
  readonly font: Font;
  readonly near: keyof typeof FRACTIONS;
  /** With a side, the label goes right beside the end of the edge, and its stored offset is ignored. */
  readonly side?: -1 | 1;
}

/** What a tool decides about an edge. */
export interface EdgeLook extends Pick<Edge, "stroke" | "sourceArrows" | "targetArrows"> {
  readonly elements: readonly (StoredObject | undefined)[];
  readonly labels: readonly EdgeLabel[];
}

/** Reads a diagram's edges. An edge is left out if it has no look, or if one of its ends is not drawn. */
export function readEdges(
  diagram: StoredObject,
  shapes: readonly Shape[],
  lookOf: (view: StoredObject) => EdgeLook | undefined,
  router: Router = route,
): Edge[] {
  const outlines = new Map<string | undefined, Outline>(allShapes(shapes).map((shape) => [shape.id, shape]));
  const edges: Edge[] = [];
  const endLabels: Box[] = [];
  let waiting = diagram.all("persistedEdges").filter(isVisible);
  // An edge can end on another edge, which must then be routed first.
  for (let before = Infinity; waiting.length < before;) {
    before = waiting.length;
    waiting = waiting.filter((view) => {
      const source = outlines.get(view.idIn("source"));
      const target = outlines.get(view.idIn("target"));
      if (!source || !target) return true;
      const look = lookOf(view);
      if (!look) return false;
      const points = router(view, endAt(source, view.one("sourceAnchor")), endAt(target, view.one("targetAnchor")));
      edges.push(edgeOf(view, look, points, endLabels));
      outlines.set(view.id, { box: boxAt(along(points, 0.5).point), figure: "none" });
      return false;
    });
  }
  return edges;
}

function edgeOf(
  view: StoredObject,
  { elements, labels, ...look }: EdgeLook,
  points: readonly Point[],
  taken: Box[],
): Edge {
  const shown = labels.filter(({ text }) => text.trim() !== "");
  const texts = shown.map(({ text }) => text);
  return {
    ...identityOf(view, elements, texts),
    ...look,
    points,
    labels: shown.map((each) => place(each, points, taken)),
  };
}

/** A label's stored x runs along the edge and its y across it, so the offset turns with the edge. */
function place({ view, text, font, near, side }: EdgeLabel, points: readonly Point[], taken: Box[]): Label {
  const label = measure(text, font);
  if (side) return besideEnd(label, near === "source" ? points : [...points].reverse(), side, taken);
  const { point, heading } = along(points, FRACTIONS[near]);
  const { x, y } = view.has("layoutConstraint") ? boundsOf(view) : ORIGIN;
  const centre = { x: point.x + x * heading.x - y * heading.y, y: point.y + x * heading.y + y * heading.x };
  return centredOn(label, centre);
}

/** Places a label beside the start of a line, or as much further along as it takes to find a free box, which it takes. */
function besideEnd(label: Label, points: readonly Point[], side: number, taken: Box[]): Label {
  const { point, heading } = along(points, 0);
  const x = label.box.width / 2 + 6;
  const y = label.box.height / 2 + 4;
  const isLevel = Math.abs(heading.x) > Math.abs(heading.y);
  const offset = isLevel ? { x: Math.sign(heading.x) * x, y: side * y } : { x: -side * x, y: Math.sign(heading.y) * y };
  const step = lineHeight(label.font);
  const start = shifted(point, offset);
  const places = Array.from({ length: 10 }, (_, index) =>
    centredOn(label, shifted(start, { x: heading.x * step * index, y: heading.y * step * index })),
  );
  const free = places.find(({ box }) => !taken.some((other) => overlaps(box, other))) ?? centredOn(label, start);
  taken.push(free.box);
  return free;
}
