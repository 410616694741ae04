/**
 * In Sirius, a view does not point at the model. It points at a diagram element, which holds the label and the style
 * that Sirius last computed, and whose `target` is the model's element.
 */
import type { StoredObject } from "../notation/stored-object.js";
import { fontSize, hexColour, isVisible } from "../notation/views.js";
import { clamp } from "../scene/geometry.js";
import { BLACK, WHITE, type Font, type Label, type Stroke } from "../scene/scene.js";

const PATTERNS = new Map<string, Stroke["pattern"]>([
  ["dash", "dash"],
  ["dot", "dot"],
  ["dash_dot", "dashDot"],
]);

/** Returns the diagram element of a view, unless it is hidden. Some views point at a style instead. */
export function diagramElementOf(view: StoredObject): StoredObject | undefined {
  const element = view.one("element");
  return element?.is("DDiagramElement") && isVisible(element) ? element : undefined;
}

export function modelElementsOf(element: StoredObject): (StoredObject | undefined)[] {
  return [element.one("target"), ...element.all("semanticElements")];
}

export function isLabelHidden(element: StoredObject): boolean {
  return element.all("graphicalFilters").some((filter) => filter.is("HideLabelFilter") && !filter.has("hiddenLabels"));
}

/** Sirius writes a colour as `red,green,blue`. */
export function rgbOf(style: StoredObject | undefined, feature: string, fallback = BLACK): string {
  const match = /^(\d+),(\d+),(\d+)$/.exec(style?.text(feature) ?? "");
  return match ? hexColour(match.slice(1).map(Number)) : fallback;
}

export function fillOf(style: StoredObject | undefined): string[] {
  if (style?.is("FlatContainerStyle")) {
    return [...new Set([rgbOf(style, "backgroundColor", WHITE), rgbOf(style, "foregroundColor", WHITE)])];
  }
  return [rgbOf(style, "color", rgbOf(style, "backgroundColor", WHITE))];
}

export function labelFontOf(style: StoredObject | undefined): Font {
  const formats = style?.texts("labelFormat") ?? [];
  return {
    size: fontSize(style?.number("labelSize", 8) ?? 8),
    colour: rgbOf(style, "labelColor"),
    bold: formats.includes("bold"),
    italic: formats.includes("italic"),
  };
}

export function alignmentOf(style: StoredObject | undefined): Label["align"] {
  const alignment = style?.text("labelAlignment");
  if (alignment === "LEFT") return "left";
  return alignment === "RIGHT" ? "right" : "centre";
}

export function borderOf(style: StoredObject | undefined): Stroke {
  const width = clamp(style?.number("borderSize", 1) ?? 1, 0, 50);
  return { colour: rgbOf(style, "borderColor"), width, pattern: PATTERNS.get(style?.text("borderLineStyle") ?? "") };
}

export function lineOf(style: StoredObject | undefined): Stroke {
  const width = clamp(style?.number("size", 1) ?? 1, 1, 50);
  return { colour: rgbOf(style, "strokeColor"), width, pattern: PATTERNS.get(style?.text("lineStyle") ?? "") };
}
