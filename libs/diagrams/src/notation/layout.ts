/** The ways in which GMF arranges the things that a shape holds. The shape's own corner is at the origin. */
import {
  bottomOf,
  centreOf,
  clamp,
  largest,
  ORIGIN,
  overlaps,
  rightOf,
  union,
  type Box,
  type Point,
  type Size,
} from "../scene/geometry.js";
import { atTop, measure } from "../scene/labels.js";
import { movedTo, NO_STROKE, type Font, type Label, type Part, type Shape } from "../scene/scene.js";

export const PADDING = 5;

/** One line of a list compartment, such as an attribute of a class. */
export interface Row {
  readonly identity: Omit<Part, "stroke" | "labels">;
  readonly text: string;
  readonly font: Font;
}

export function rowsSize(rows: readonly Row[]): Size {
  const boxes = rows.map(({ text, font }) => measure(text, font).box);
  return {
    width: largest(boxes.map(({ width }) => width + 2 * PADDING)),
    height: boxes.reduce((sum, { height }) => sum + height + 2, 0),
  };
}

/** Stacks rows in an area. Rows that start below it are left out, as the tools scroll them out of sight. */
export function placeRows(rows: readonly Row[], area: Box): Shape[] {
  let { y } = area;
  return rows.flatMap(({ identity, text, font }): Shape[] => {
    const label = measure(text, font);
    const box = { ...area, y, height: label.box.height + 2 };
    y += box.height;
    if (centreOf(box).y > bottomOf(area)) return [];
    const inner = { ...box, x: box.x + PADDING, y: box.y + 1, width: box.width - 2 * PADDING };
    const labels = [atTop(label, inner, "left")];
    return [{ ...identity, box, figure: "none", fill: [], stroke: NO_STROKE, labels, dividers: [], children: [] }];
  });
}

/** Returns the size that reaches from the origin to the far sides of the shapes and their ports. */
export function extentOf(shapes: readonly Shape[]): Size {
  const boxes = shapes.map((shape) => union([shape.box, ...shape.children.map(({ box }) => box)]));
  return { width: largest(boxes.map(rightOf)), height: largest(boxes.map(bottomOf)) };
}

/** Returns the position nearest to a box at which it sits on a side of its owner, and reaches `inset` into it. */
function onBorder(box: Box, owner: Size, inset: number): Point {
  const x = clamp(box.x, Math.min(0, owner.width - box.width), Math.max(0, owner.width - box.width));
  const y = clamp(box.y, Math.min(0, owner.height - box.height), Math.max(0, owner.height - box.height));
  const cost = (point: Point): number => Math.hypot(point.x - box.x, point.y - box.y);
  return [
    { x: inset - box.width, y },
    { x: owner.width - inset, y },
    { x, y: inset - box.height },
    { x, y: owner.height - inset },
  ].reduce((best, each) => (cost(each) < cost(best) ? each : best));
}

/** Puts each port on the nearest side of its owner. Ports that were stored at one place are lined up from there. */
export function placePorts(ports: readonly Shape[], owner: Size, insetOf: (port: Box) => number): Shape[] {
  const earlier = new Map<string, number>();
  return ports.map((port) => {
    const { box } = port;
    const { x, y } = onBorder(box, owner, insetOf(box));
    const count = earlier.get(`${x} ${y}`) ?? 0;
    earlier.set(`${x} ${y}`, count + 1);
    const isUpright = x < 0 || x + box.width > owner.width;
    return movedTo(port, isUpright ? { x, y: y + count * (box.height + 1) } : { x: x + count * (box.width + 1), y });
  });
}

/** Places a label that floats beside its shape. If its stored place would cover the shape, it goes below. */
export function beside(label: Label, { x, y }: Point, owner: Size): Label {
  const box = { ...label.box, x, y };
  if (!overlaps(box, { ...ORIGIN, ...owner })) return { ...label, box };
  if (x < -box.width / 2 && y < owner.height / 2) return { ...label, box: { ...box, x: -box.width - 2 } };
  return { ...label, box: { ...box, x: (owner.width - box.width) / 2, y: owner.height + 1 } };
}
