/**
 * Papyrus keeps the look of its shapes in its code and its style sheets. Here the look goes by the class of the element,
 * because the types of views differ between versions of Papyrus.
 */
import type { StoredObject } from "../notation/stored-object.js";
import type { Size } from "../scene/geometry.js";
import { BLACK, WHITE, type Figure } from "../scene/scene.js";
import { kindOf } from "./uml-text.js";

export interface Look {
  readonly figure: Figure;
  readonly fill: string;
  /** The least size of a shape that has no stored size. */
  readonly size: Size;
  /** Where the name goes. A floating name is beside the shape. */
  readonly name: "top" | "middle" | "floating";
  readonly keyword?: string;
}

const BOX: Look = { figure: "rectangle", fill: "#e6eef7", size: { width: 100, height: 100 }, name: "top" };
const ACTION: Look = { ...BOX, figure: "rounded", size: { width: 40, height: 40 }, name: "middle" };
const SYMBOL: Look = { figure: "ellipse", fill: BLACK, size: { width: 20, height: 20 }, name: "floating" };

/** The first pattern that matches the name of the element's class counts. */
const LOOKS: readonly (readonly [RegExp, Look])[] = [
  [/^(Comment|Constraint)$/, { ...BOX, figure: "note", fill: "#fdfbe4", size: { width: 100, height: 60 } }],
  [/^(Package|Model|Profile)$/, { ...BOX, figure: "package", fill: "#f3f6fa", size: { width: 200, height: 100 } }],
  [/^Interface$/, { ...BOX, keyword: "Interface" }],
  [/^Enumeration$/, { ...BOX, keyword: "Enumeration" }],
  [/^DataType$/, { ...BOX, keyword: "DataType" }],
  [/^PrimitiveType$/, { ...BOX, keyword: "Primitive", size: { width: 100, height: 50 } }],
  [/^Stereotype$/, { ...BOX, keyword: "Stereotype" }],
  [/^Component$/, { ...BOX, keyword: "Component" }],
  [/^Signal$/, { ...BOX, keyword: "Signal" }],
  [/^Activity$/, { ...BOX, figure: "rounded", fill: WHITE, keyword: "Activity" }],
  [/^StateMachine$/, { ...BOX, figure: "rounded", fill: WHITE }],
  [/^State$/, { ...ACTION, name: "top" }],
  [/^UseCase$/, { ...ACTION, figure: "ellipse", size: { width: 140, height: 60 } }],
  [/^Actor$/, { ...SYMBOL, figure: "actor", fill: WHITE, size: { width: 30, height: 50 } }],
  [/^AcceptEventAction$/, { ...ACTION, figure: "acceptEvent" }],
  [/^SendSignalAction$/, { ...ACTION, figure: "sendSignal" }],
  [/.Action$/, ACTION],
  [/^(InitialNode|Pseudostate)$/, SYMBOL],
  [/^(ActivityFinalNode|FinalState)$/, { ...SYMBOL, figure: "bullseye" }],
  [/^FlowFinalNode$/, { ...SYMBOL, figure: "cross" }],
  [/^(Decision|Merge)Node$/, { ...SYMBOL, figure: "diamond", fill: WHITE, size: { width: 24, height: 32 } }],
  [/^(Fork|Join)Node$/, { ...SYMBOL, figure: "rectangle", size: { width: 10, height: 80 } }],
  [/^Port$|Pin$/, { ...SYMBOL, figure: "rectangle", fill: WHITE }],
];

export const LINE_COLOUR = "#303840";

const METACLASS: Look = { ...BOX, keyword: "Metaclass", size: { width: 100, height: 50 } };

export function lookOf(view: StoredObject): Look {
  if (view.external("element")?.uri.includes("UML.metamodel.uml#")) return METACLASS;
  const kind = kindOf(view);
  return LOOKS.find(([pattern]) => pattern.test(kind))?.[1] ?? BOX;
}
