/** A scene is a diagram as plain data, with all its sizes and routes worked out. Colours have the form `#rrggbb`. */
import { shifted, type Box, type Point } from "./geometry.js";

export interface Font {
  /** The height of the font, in pixels. */
  readonly size: number;
  readonly colour: string;
  readonly bold?: boolean;
  readonly italic?: boolean;
}

export interface Label {
  readonly box: Box;
  readonly lines: readonly string[];
  readonly font: Font;
  readonly align: "left" | "centre" | "right";
}

export interface Stroke {
  readonly colour: string;
  /** The width in pixels. With 0, no line is drawn. */
  readonly width: number;
  readonly pattern?: "dash" | "dot" | "dashDot" | undefined;
}

export type Figure =
  | "none"
  | "rectangle"
  | "rounded"
  | "ellipse"
  | "diamond"
  | "note"
  | "package"
  | "actor"
  | "bullseye"
  | "cross"
  | "lifeline"
  | "sendSignal"
  | "acceptEvent";

export type Arrow = "open" | "triangle" | "filledTriangle" | "diamond" | "filledDiamond";

/** What shapes and edges have in common. */
export interface Part {
  /** The id of the notation's view. */
  readonly id: string;
  /** The id of the element that is shown, unless it is hidden from the user or is outside the repository. */
  readonly element: string | undefined;
  /** A text that changes when the element's own values do. It is only compared, and never drawn. */
  readonly content: string;
  /** A text that changes when the stored position does. A part that only follows its container keeps it. */
  readonly placement: string;
  readonly stroke: Stroke;
  readonly labels: readonly Label[];
}

export interface Shape extends Part {
  readonly box: Box;
  readonly figure: Figure;
  /** No colour for a transparent shape, one for a plain fill, or two for a gradient from top to bottom. */
  readonly fill: readonly string[];
  /** The lines between compartments, as distances from the top of the shape. */
  readonly dividers: readonly number[];
  /** The nested shapes, the rows of lists, and the ports. */
  readonly children: readonly Shape[];
}

export interface Edge extends Part {
  readonly points: readonly Point[];
  readonly sourceArrows: readonly Arrow[];
  readonly targetArrows: readonly Arrow[];
}

/** All coordinates in a scene are relative to the diagram. */
export interface Scene {
  readonly name: string;
  readonly shapes: readonly Shape[];
  readonly edges: readonly Edge[];
}

export const BLACK = "#000000";
export const WHITE = "#ffffff";
export const NO_STROKE: Stroke = { colour: BLACK, width: 0 };

/** Moves a shape with everything that it holds. */
export function movedTo(shape: Shape, { x, y }: Point): Shape {
  return movedBy(shape, { x: x - shape.box.x, y: y - shape.box.y });
}

export function movedBy(shape: Shape, by: Point): Shape {
  return {
    ...shape,
    box: shifted(shape.box, by),
    labels: shape.labels.map((label) => ({ ...label, box: shifted(label.box, by) })),
    children: shape.children.map((child) => movedBy(child, by)),
  };
}

/** Lists the shapes and all that they hold, each container before its children. */
export function allShapes(shapes: readonly Shape[]): Shape[] {
  return shapes.flatMap((shape) => [shape, ...allShapes(shape.children)]);
}

export function allParts({ shapes, edges }: Scene): (Shape | Edge)[] {
  return [...allShapes(shapes), ...edges];
}
