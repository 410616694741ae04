/** Notes and free texts belong to the diagram alone, and every GMF editor has them. */
import { grown, ORIGIN } from "../scene/geometry.js";
import { atTop, measure } from "../scene/labels.js";
import { movedTo, NO_STROKE, type Shape } from "../scene/scene.js";
import type { EdgeLook } from "./edges.js";
import { PADDING } from "./layout.js";
import type { StoredObject } from "./stored-object.js";
import { boundsOf, colourOf, fontOf, identityOf, sizeOr, styleWith } from "./views.js";

export function isNote(view: StoredObject): boolean {
  return ["Note", "Text"].includes(view.text("type"));
}

export function readNote(view: StoredObject): Shape {
  const bounds = boundsOf(view);
  const text = styleWith(view, "description")?.text("description") ?? "";
  const label = measure(text, fontOf(view), sizeOr(bounds.width, Infinity) - 2 * PADDING);
  const framed = view.text("type") === "Note";
  const box = {
    ...ORIGIN,
    width: sizeOr(bounds.width, Math.max(label.box.width + 4 * PADDING, framed ? 100 : 0)),
    height: sizeOr(bounds.height, Math.max(label.box.height + 2 * PADDING, framed ? 56 : 0)),
  };
  const shape: Shape = {
    ...identityOf(view, [], [text]),
    box,
    figure: framed ? "note" : "none",
    fill: framed ? [colourOf(view, "fillColor", "#ffffcb")] : [],
    stroke: framed ? { colour: colourOf(view, "lineColor", "#b0b0b0"), width: 1 } : NO_STROKE,
    labels: [atTop(label, grown(box, -PADDING), "left")],
    dividers: [],
    children: [],
  };
  return movedTo(shape, bounds);
}

/** Returns the look of an edge that stands for no element, such as the one between a note and its subject. */
export function attachmentLook(view: StoredObject): EdgeLook {
  const stroke = { colour: colourOf(view, "lineColor", "#808080"), width: 1, pattern: "dot" } as const;
  return { elements: [], stroke, sourceArrows: [], targetArrows: [], labels: [] };
}
