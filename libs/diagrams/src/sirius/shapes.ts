/** Reads Sirius's nodes, containers and lists. Each comes out at its stored position within its container. */
import { beside, extentOf, PADDING, placePorts, placeRows, rowsSize, type Row } from "../notation/layout.js";
import { isNote, readNote } from "../notation/notes.js";
import type { StoredObject } from "../notation/stored-object.js";
import { boundsOf, identityOf, isCollapsed, sizeOr, visibleChildren } from "../notation/views.js";
import { centreOf, grown, largest, ORIGIN, type Box, type Size } from "../scene/geometry.js";
import { atTop, centredOn, inMiddle, measure } from "../scene/labels.js";
import { movedBy, movedTo, type Label, type Shape } from "../scene/scene.js";
import { alignmentOf, diagramElementOf, isLabelHidden, labelFontOf, modelElementsOf } from "./elements.js";
import { lookOf } from "./figures.js";
import type { Labels } from "./labels.js";

/** The types of views are numbers, and these are the ranges that Sirius uses. */
const LABEL = /^5\d{3}$/;
const COMPARTMENT = /^7\d{3}$/;
/** A diagram element gives its default size in units of this many pixels. */
const SCALE = 10;
const PORT_INSET = 8;
/** The tools draw an icon before a label. It is not drawn here, but it counts towards a shape's automatic size. */
const ICON_WIDTH = 18;

export type PortPlacer = (ports: readonly Shape[], owner: Size) => Shape[];

export const onSides: PortPlacer = (ports, owner) =>
  placePorts(ports, owner, ({ width, height }) => Math.min(PORT_INSET, width, height));

/** What a shape has inside its outline. */
interface Interior extends Pick<Shape, "labels" | "dividers" | "children"> {
  readonly size: Size;
}

export class ShapeReader {
  constructor(
    private readonly labels: Labels,
    private readonly placePorts: PortPlacer,
  ) {}

  shapesIn(parent: StoredObject): Shape[] {
    return visibleChildren(parent).flatMap((view) => this.shapeOf(view) ?? []);
  }

  private shapeOf(view: StoredObject): Shape | undefined {
    if (isNote(view)) return readNote(view);
    const element = diagramElementOf(view);
    if (!element) return undefined;
    const bounds = boundsOf(view);
    const text = this.labels.of(element);
    const { letter, ...look } = lookOf(element.one("ownedStyle"));
    const { size, labels, dividers, children } = element.is("DDiagramElementContainer")
      ? this.containerInterior(view, element, text, bounds)
      : nodeInterior(view, element, text, bounds);
    const box = { ...ORIGIN, ...size };
    const font = { size: Math.min(size.width, size.height) * 0.4, colour: look.stroke.colour, bold: true };
    const isPlain = element.is("DNode") && element.one("ownedStyle")?.text("labelPosition") !== "node";
    const letters = letter && isPlain ? [centredOn(measure(letter, font), centreOf(box))] : [];
    const ports = visibleChildren(view)
      .filter((child) => child.idIn("element") !== element.id)
      .flatMap((child) => this.shapeOf(child) ?? []);
    const shape: Shape = {
      ...identityOf(view, modelElementsOf(element), [text]),
      ...look,
      box,
      labels: [...labels, ...letters],
      dividers,
      children: [...children, ...this.placePorts(ports, size)],
    };
    return movedTo(shape, bounds);
  }

  private containerInterior(view: StoredObject, element: StoredObject, text: string, bounds: Box): Interior {
    const style = element.one("ownedStyle");
    const title = titleOf(view, element, text, sizeOr(bounds.width, Infinity) - 2 * PADDING);
    const top = title.lines.length > 0 ? title.box.height + 2 * PADDING : 0;
    const views = visibleChildren(view)
      .filter((child) => COMPARTMENT.test(child.text("type")) && !isCollapsed(child))
      .flatMap(visibleChildren);
    const fit = (needed: Size): Size => ({
      width: sizeOr(
        bounds.width,
        largest([needed.width, title.box.width + ICON_WIDTH + 2 * PADDING, element.number("width") * SCALE, 40]),
      ),
      height: sizeOr(bounds.height, largest([needed.height, top, element.number("height") * SCALE, 40])),
    });
    const titled = (size: Size): Label[] => [atTop(title, grown({ ...ORIGIN, ...size }, -PADDING), alignmentOf(style))];

    if (element.is("DNodeList")) {
      const rows = views.flatMap((each) => rowOf(each, this.labels));
      const needed = rowsSize(rows);
      const size = fit({ width: needed.width + ICON_WIDTH, height: top + needed.height + PADDING });
      const children = placeRows(rows, { x: 0, y: top + 2, width: size.width, height: size.height - top - 2 });
      return { size, labels: titled(size), dividers: top > 0 && top < size.height ? [top] : [], children };
    }
    const presentation = element.text("childrenPresentation");
    if (presentation.endsWith("Stack")) {
      const { size, children } = this.stack(views, top, presentation === "VerticalStack", fit);
      return { size, labels: titled(size), dividers: [], children };
    }
    // The title takes no room from the contents, whose origin is just inside the border.
    const children = views.flatMap((each) => this.shapeOf(each) ?? []).map((x) => movedBy(x, { x: 5, y: 6 }));
    const extent = extentOf(children);
    const size = fit({ width: extent.width + 2 * PADDING, height: extent.height + 2 * PADDING });
    return { size, labels: titled(size), dividers: [], children };
  }

  /** Regions lie side by side below the title. Each is stretched across the stack, and the last one fills the rest. */
  private stack(
    views: readonly StoredObject[],
    top: number,
    vertical: boolean,
    fit: (needed: Size) => Size,
  ): Pick<Interior, "size" | "children"> {
    const regions = views.flatMap((view) => this.shapeOf(view) ?? []);
    const length = regions.reduce((sum, { box }) => sum + (vertical ? box.height : box.width), 0);
    const breadth = largest(regions.map(({ box }) => (vertical ? box.width : box.height)));
    const size = fit(vertical ? { width: breadth, height: top + length } : { width: length, height: top + breadth });
    let at = { x: 0, y: top };
    const children = regions.map((region) => {
      const rest = { width: Math.max(0, size.width - at.x), height: Math.max(0, size.height - at.y) };
      const own = vertical ? { height: region.box.height } : { width: region.box.width };
      const box = { ...at, ...rest, ...(region === regions.at(-1) ? {} : own) };
      at = vertical ? { x: 0, y: at.y + box.height } : { x: at.x + box.width, y: top };
      return { ...movedTo(region, box), box };
    });
    return { size, children };
  }
}

function labelViewOf(view: StoredObject): StoredObject | undefined {
  return visibleChildren(view).find((child) => LABEL.test(child.text("type")));
}

function titleOf(view: StoredObject, element: StoredObject, text: string, width?: number): Label {
  const isShown = labelViewOf(view) && !isLabelHidden(element);
  return measure(isShown ? text : "", labelFontOf(element.one("ownedStyle")), width);
}

function nodeInterior(view: StoredObject, element: StoredObject, text: string, bounds: Box): Interior {
  const style = element.one("ownedStyle");
  const labelView = labelViewOf(view);
  const floats = style?.text("labelPosition") === "border";
  const natural = titleOf(view, element, text);
  const needed = floats ? { width: 20, height: 20 } : grown(natural.box, 2 * PADDING);
  const size = {
    width: sizeOr(bounds.width, sizeOr(element.number("width") * SCALE, needed.width)),
    height: sizeOr(bounds.height, sizeOr(element.number("height") * SCALE, needed.height)),
  };
  const inner = grown({ ...ORIGIN, ...size }, -2);
  const label =
    floats && labelView
      ? beside(natural, boundsOf(labelView), size)
      : inMiddle(titleOf(view, element, text, inner.width), inner, alignmentOf(style));
  return { size, labels: [label], dividers: [], children: [] };
}

function rowOf(view: StoredObject, labels: Labels): Row[] {
  const element = diagramElementOf(view);
  if (!element) return [];
  const text = labels.of(element);
  const font = labelFontOf(element.one("ownedStyle"));
  return text === "" ? [] : [{ identity: identityOf(view, modelElementsOf(element), [text]), text, font }];
}
