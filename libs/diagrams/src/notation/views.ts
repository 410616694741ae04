/** Reads what all tools store alike in a view, which is GMF's word for a shape, compartment, label or edge. */
import { clamp, type Box } from "../scene/geometry.js";
import { BLACK, type Font, type Part } from "../scene/scene.js";
import type { StoredObject } from "./stored-object.js";

export function isVisible(view: StoredObject): boolean {
  return view.text("visible") !== "false";
}

export function visibleChildren(view: StoredObject): StoredObject[] {
  return view.all("persistedChildren").filter(isVisible);
}

/** Returns the stored bounds. A width or height of -1 leaves the size to the shape's contents. */
export function boundsOf(view: StoredObject): Box {
  const bounds = view.one("layoutConstraint");
  if (!bounds) return { x: 0, y: 0, width: -1, height: -1 };
  return {
    x: bounds.number("x"),
    y: bounds.number("y"),
    width: bounds.number("width", -1),
    height: bounds.number("height", -1),
  };
}

export function sizeOr(stored: number, automatic: number): number {
  return stored > 0 ? stored : automatic;
}

/** Returns the object on which a style feature is set. That is the view itself, or one of its styles. */
export function styleWith(view: StoredObject, feature: string): StoredObject | undefined {
  return [view, ...view.all("styles")].find((each) => each.has(feature));
}

export function isCollapsed(compartment: StoredObject): boolean {
  return styleWith(compartment, "collapsed")?.flag("collapsed") ?? false;
}

export function hexColour(channels: readonly number[]): string {
  return `#${channels.map((channel) => clamp(channel, 0, 255).toString(16).padStart(2, "0")).join("")}`;
}

/** GMF packs a colour into one number, with red in the lowest byte. */
export function colourOf(view: StoredObject, feature: string, fallback: string): string {
  const packed = styleWith(view, feature)?.number(feature, -1) ?? -1;
  return packed < 0 ? fallback : hexColour([packed & 255, (packed >> 8) & 255, (packed >> 16) & 255]);
}

/** Converts the size of a font from points to pixels. */
export function fontSize(points: number): number {
  return clamp(points, 4, 200) * 1.3;
}

export function fontOf(view: StoredObject): Font {
  return {
    size: fontSize(styleWith(view, "fontHeight")?.number("fontHeight") ?? 9),
    colour: colourOf(view, "fontColor", BLACK),
    bold: styleWith(view, "bold")?.flag("bold") ?? false,
    italic: styleWith(view, "italic")?.flag("italic") ?? false,
  };
}

/**
 * Returns what identifies a part, and what a comparison looks at.
 *
 * @param elements - The element that the view shows, followed by any others that it also stands for.
 * @param texts - The full texts of the part's labels.
 */
export function identityOf(
  view: StoredObject,
  elements: readonly (StoredObject | undefined)[],
  texts: readonly string[],
): Pick<Part, "id" | "element" | "content" | "placement"> {
  const layout = ["layoutConstraint", "bendpoints", "sourceAnchor", "targetAnchor"].map((name) => view.one(name));
  return {
    id: view.id,
    element: elements[0]?.id,
    content: JSON.stringify([texts, view.idIn("source"), view.idIn("target"), elements.map((x) => x?.fingerprint())]),
    placement: [view.container?.id, ...layout.map((each) => each?.fingerprint())].join(),
  };
}
