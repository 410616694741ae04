/** Reads Papyrus's shapes, and those of any other GMF editor. Each comes out at its position within its container. */
import { beside, extentOf, PADDING, placePorts, placeRows, rowsSize, type Row } from "../notation/layout.js";
import { isNote, readNote } from "../notation/notes.js";
import type { StoredObject } from "../notation/stored-object.js";
import { boundsOf, colourOf, fontOf, identityOf, isCollapsed, sizeOr, visibleChildren } from "../notation/views.js";
import { bottomOf, grown, largest, ORIGIN, type Box, type Size } from "../scene/geometry.js";
import { atTop, inMiddle, measure } from "../scene/labels.js";
import { movedBy, movedTo, type Label, type Shape } from "../scene/scene.js";
import { LINE_COLOUR, lookOf, type Look } from "./figures.js";
import { bodyText, inGuillemets, nameIn, rowText, stereotypesOf } from "./uml-text.js";

/** Papyrus stores these views for every stereotype, and its style sheet hides them. */
const UNSHOWN = /^Stereotype(Comment|Brace|Compartment)$/;
const EMPTY_COMPARTMENT = 10;

interface Compartment {
  readonly rows: readonly Row[];
  readonly shapes: readonly Shape[];
  readonly size: Size;
}

export function shapesIn(parent: StoredObject): Shape[] {
  return shownChildren(parent).map(shapeOf);
}

function shownChildren(view: StoredObject): StoredObject[] {
  return visibleChildren(view).filter((child) => !UNSHOWN.test(child.text("type")));
}

function hasBounds(view: StoredObject): boolean {
  return view.one("layoutConstraint")?.is("Bounds") ?? false;
}

function isPort(view: StoredObject): boolean {
  return view.is("Shape") && hasBounds(view);
}

function shapeOf(view: StoredObject): Shape {
  if (isNote(view)) return readNote(view);
  const bounds = boundsOf(view);
  const element = view.one("element");
  const look = lookOf(view);
  const children = shownChildren(view);
  const font = fontOf(view);
  const keywords = inGuillemets([look.keyword, ...stereotypesOf(children)]);
  const heading = `${keywords}\n${nameIn(view, "element")}`;
  const room = look.name === "floating" ? Infinity : sizeOr(bounds.width, Infinity) - 2 * PADDING;
  const title = measure(heading, element?.flag("isAbstract") ? { ...font, italic: true } : font, room);
  const body = measure(bodyText(element), font, Math.min(room, sizeOr(bounds.width, 400)));
  const top = title.lines.length > 0 ? title.box.height + 2 * PADDING : PADDING;
  const compartments = compartmentsOf(children, look);

  const contents = [body.box, ...compartments.map(({ size }) => size)];
  const needed = {
    width: largest([title.box.width + 6 * PADDING, ...contents.map(({ width }) => width + 2 * PADDING)]),
    height: contents.reduce((sum, { height }) => sum + height, top + PADDING),
  };
  const least = look.name === "floating" ? look.size : needed;
  const box = {
    ...ORIGIN,
    width: sizeOr(bounds.width, Math.max(least.width, look.size.width)),
    height: sizeOr(bounds.height, Math.max(least.height, look.size.height)),
  };
  const inner = { x: PADDING, y: top, width: box.width - 2 * PADDING, height: box.height - top - 2 };
  const { dividers, shapes } = stack(compartments, { ...box, y: top, height: box.height - top });
  const ports = placePorts(children.filter(isPort).map(shapeOf), box, ({ width }) => width / 2);
  const shape: Shape = {
    ...identityOf(view, [element], [heading, bodyText(element)]),
    box,
    figure: look.figure,
    fill: [colourOf(view, "fillColor", look.fill)],
    stroke: { colour: colourOf(view, "lineColor", LINE_COLOUR), width: 1 },
    labels: [...placeTitle(title, look, box, children), atTop(body, inner, "left")],
    dividers: look.figure === "rectangle" ? dividers : [],
    children: [...shapes, ...ports],
  };
  return movedTo(shape, bounds);
}

function placeTitle(title: Label, look: Look, box: Box, children: readonly StoredObject[]): Label[] {
  if (look.name === "middle") return [inMiddle(title, grown(box, -2))];
  if (look.name === "top") return [atTop(title, grown(box, -PADDING), look.figure === "package" ? "left" : "centre")];
  // A control node keeps the name that Papyrus made up for it unless it has something to say.
  if (/^\w+Node\d*$/.test(title.lines.join())) return [];
  const label = children.find((child) => /NameLabel$|^\d+$/.test(child.text("type")));
  return label ? [beside(title, boundsOf(label), box)] : [];
}

function compartmentsOf(children: readonly StoredObject[], look: Look): Compartment[] {
  return children.flatMap((view) => {
    const views = isCollapsed(view) ? [] : shownChildren(view);
    // Profiles add many compartments to a shape, and an activity has several of its own. They show only when filled.
    const showsEmpty = view.class.name === "BasicCompartment" && look.figure === "rectangle";
    if (isPort(view) || (views.length === 0 && !showsEmpty)) return [];
    const rows = views.filter((each) => !hasBounds(each)).flatMap(rowOf);
    const shapes = views.filter(hasBounds).map(shapeOf);
    const { width, height } = shapes.length > 0 ? extentOf(shapes) : rowsSize(rows);
    return { rows, shapes, size: { width, height: Math.max(height + 4, EMPTY_COMPARTMENT) } };
  });
}

function rowOf(view: StoredObject): Row[] {
  const text = rowText(view);
  return text === "" ? [] : [{ identity: identityOf(view, [view.one("element")], [text]), text, font: fontOf(view) }];
}

function stack(compartments: readonly Compartment[], area: Box): { dividers: number[]; shapes: Shape[] } {
  const dividers: number[] = [];
  let { y } = area;
  const shapes = compartments.flatMap(({ rows, shapes: nested, size }) => {
    const top = y;
    y += size.height;
    if (top < bottomOf(area) - 2) dividers.push(top);
    const placed = placeRows(rows, { ...area, y: top + 2, height: bottomOf(area) - top - 2 });
    return [...placed, ...nested.map((shape) => movedBy(shape, { x: 1, y: top }))];
  });
  return { dividers, shapes };
}
