import type { StoredObject } from "../notation/stored-object.js";
import { BLACK, WHITE, type Figure, type Shape } from "../scene/scene.js";
import { borderOf, fillOf } from "./elements.js";

export interface Look extends Pick<Shape, "figure" | "fill" | "stroke"> {
  /** A letter in the middle of a figure that stands in for an image. */
  readonly letter?: string | undefined;
}

/**
 * Images are in the tool's installation, and not in the project. A figure stands in for each, chosen by the name of the
 * image's file. Most of these names are Capella's, and the first pattern that matches counts.
 */
const STAND_INS: readonly (readonly [name: RegExp, figure: Figure, fill: string, letter?: string])[] = [
  [/handlelifeline/i, "ellipse", "#808080"],
  [/(Function|Category)Input/i, "rectangle", "#5fae3a"],
  [/(Function|Category)Output/i, "rectangle", "#f09a36"],
  [/PhysicalPort/i, "rectangle", "#ffe866"],
  [/Port/, "rectangle", WHITE],
  [/Actor/i, "actor", "#c6e6ff"],
  [/initial/i, "ellipse", BLACK],
  [/final/i, "bullseye", BLACK],
  [/terminate|endoflife/i, "cross", BLACK],
  [/choice/i, "diamond", WHITE],
  [/OperationalCapability/i, "ellipse", "#f7da9a", "OC"],
  [/CapabilityRealization/i, "ellipse", "#d6e2f5", "CR"],
  [/Capability/i, "ellipse", "#d6e2f5", "C"],
  [/Mission/i, "ellipse", "#f3d9c8", "M"],
  [/Interface/i, "ellipse", "#f0dddd", "I"],
  [/Function/i, "rounded", "#c5ffa6"],
  [/Component/i, "rectangle", "#96b1da"],
];

const FIGURES: readonly (readonly [style: string, figure: Figure])[] = [
  ["Ellipse", "ellipse"],
  ["Dot", "ellipse"],
  ["Lozenge", "diamond"],
  ["Note", "note"],
];

export function lookOf(style: StoredObject | undefined): Look {
  if (style?.is("WorkspaceImage")) return standIn(style);
  const isRound = style?.is("BundledImage") && ["dot", "ring"].includes(style.text("shape"));
  const figure = isRound ? "ellipse" : FIGURES.find(([name]) => style?.is(name))?.[1];
  return { figure: figure ?? "rectangle", fill: fillOf(style), stroke: borderOf(style) };
}

function standIn(style: StoredObject): Look {
  const file = style.text("workspacePath").split("/").at(-1) ?? "";
  const [, figure = "rounded", fill = "#eeeeee", letter] = STAND_INS.find(([name]) => name.test(file)) ?? [];
  return { figure, fill: [fill], stroke: { colour: "#404040", width: 1 }, letter };
}
