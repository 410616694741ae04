import { readEdges, type EdgeLabel, type EdgeLook } from "../notation/edges.js";
import { attachmentLook } from "../notation/notes.js";
import { route } from "../notation/routes.js";
import type { StoredObject } from "../notation/stored-object.js";
import { visibleChildren } from "../notation/views.js";
import type { Arrow, Scene } from "../scene/scene.js";
import { diagramElementOf, isLabelHidden, labelFontOf, lineOf, modelElementsOf } from "./elements.js";
import { Labels } from "./labels.js";
import { messageRoute, onLifelines } from "./sequences.js";
import { onSides, ShapeReader } from "./shapes.js";

const ARROWS = new Map<string, Arrow[]>([
  ["InputArrow", ["open"]],
  ["OutputArrow", ["open"]],
  ["InputClosedArrow", ["triangle"]],
  ["OutputClosedArrow", ["triangle"]],
  ["InputFillClosedArrow", ["filledTriangle"]],
  ["OutputFillClosedArrow", ["filledTriangle"]],
  ["Diamond", ["diamond"]],
  ["FillDiamond", ["filledDiamond"]],
  ["InputArrowWithDiamond", ["diamond", "open"]],
  ["InputArrowWithFillDiamond", ["filledDiamond", "open"]],
]);

/** The labels of an edge, by the type of their view. */
const LABELS = new Map<string, { text: string; style: string; near: EdgeLabel["near"] }>([
  ["6001", { text: "name", style: "centerLabelStyle", near: "middle" }],
  ["6002", { text: "beginLabel", style: "beginLabelStyle", near: "source" }],
  ["6003", { text: "endLabel", style: "endLabelStyle", near: "target" }],
]);

export function readSirius(diagram: StoredObject): Omit<Scene, "name"> {
  const isSequence = diagram.one("element")?.is("SequenceDDiagram") ?? false;
  const labels = new Labels(diagram.one("element"));
  const lookOf = (view: StoredObject): EdgeLook | undefined => edgeLookOf(view, labels);
  const shapes = new ShapeReader(labels, isSequence ? onLifelines : onSides).shapesIn(diagram);
  const edges = readEdges(diagram, shapes, lookOf, (view, source, target) => {
    const isMessage = isSequence && view.idIn("element") !== undefined;
    return (isMessage ? messageRoute : route)(view, source, target);
  });
  return { shapes, edges };
}

function edgeLookOf(view: StoredObject, texts: Labels): EdgeLook | undefined {
  if (view.idIn("element") === undefined) return attachmentLook(view);
  const element = diagramElementOf(view);
  if (!element) return undefined;
  const style = element.one("ownedStyle");
  const labels = (isLabelHidden(element) ? [] : visibleChildren(view)).flatMap((child) => {
    const kind = LABELS.get(child.text("type"));
    if (!kind) return [];
    return {
      view: child,
      text: texts.of(element, kind.text),
      font: labelFontOf(style?.one(kind.style)),
      near: kind.near,
    };
  });
  return {
    elements: modelElementsOf(element),
    stroke: lineOf(style),
    sourceArrows: ARROWS.get(style?.text("sourceArrow") ?? "") ?? [],
    targetArrows: ARROWS.get(style?.text("targetArrow") ?? "") ?? [],
    labels,
  };
}
