/** Works out where an edge runs, from its anchors, its bends and the outlines of its ends. */
import {
  bottomOf,
  centreOf,
  clamp,
  contains,
  distance,
  grown,
  rightOf,
  segmentsOf,
  shifted,
  type Box,
  type Point,
} from "../scene/geometry.js";
import type { Figure } from "../scene/scene.js";
import type { StoredObject } from "./stored-object.js";
import { styleWith } from "./views.js";

/** The thing at one end of an edge. */
export interface Outline {
  readonly box: Box;
  readonly figure: Figure;
}

export interface End extends Outline {
  /** The point of the shape at which the edge aims. */
  readonly anchor: Point;
}

/** A stored point of an edge, as each end sees it. The two differ if an end has moved since the point was stored. */
export interface Bend {
  readonly fromSource: Point;
  readonly fromTarget: Point;
  /** Whether the point is stored relative to the diagram, and so follows neither end. */
  readonly absolute?: boolean;
}

export type Router = (view: StoredObject, source: End, target: End) => Point[];

/** Papyrus writes this in place of the offset from the target, to say that a point is relative to the diagram. */
const ABSOLUTE = -643984;
/** A rectilinear route is straightened where it steps aside by less than this. */
const LEAST_STEP = 7;

/** An anchor's id starts with fractions of the shape's size, such as `(0.5,1.0)`. Without one, it is the centre. */
export function endAt({ box, figure }: Outline, anchor: StoredObject | undefined): End {
  const match = /^\(([^,]+),([^)]+)\)/.exec(anchor?.text("id") ?? "");
  const fraction = (text: string | undefined): number => (Number.isNaN(Number(text)) ? 0.5 : clamp(Number(text), 0, 1));
  const offset = { x: box.width * fraction(match?.[1]), y: box.height * fraction(match?.[2]) };
  return { box, figure, anchor: { x: box.x + offset.x, y: box.y + offset.y } };
}

export function bendsOf(view: StoredObject, source: End, target: End): Bend[] {
  return (view.one("bendpoints")?.text("points") ?? "").split("$").flatMap((group) => {
    const numbers = (group.match(/-?\d{1,9}/g) ?? []).map(Number);
    if (numbers.length !== 4) return [];
    const [x, y, targetX, targetY] = numbers as [number, number, number, number];
    if (targetX === ABSOLUTE) return { fromSource: { x, y }, fromTarget: { x, y }, absolute: true };
    return {
      fromSource: shifted(source.anchor, { x, y }),
      fromTarget: shifted(target.anchor, { x: targetX, y: targetY }),
    };
  });
}

export const route: Router = (view, source, target) => {
  const bends = bendsOf(view, source, target);
  if (bends.length < 3 && source.box === target.box) return loop(source.box);
  const routing = styleWith(view, "routing")?.text("routing");
  if (routing === "Tree") return tree(bends, source, target);
  const isRectilinear = routing === undefined ? looksRectilinear(bends) : routing === "Rectilinear";
  return (isRectilinear ? rectilinear : oblique)(bends, source, target);
};

/** Papyrus can take the routing from a style sheet, and then only the stored points tell of it. */
function looksRectilinear(bends: readonly Bend[]): boolean {
  const points = bends.filter(({ absolute }) => absolute).map(({ fromSource }) => fromSource);
  return points.length > 1 && segmentsOf(points).every(([from, to]) => from.x === to.x || from.y === to.y);
}

/** As in GMF, a point follows an end the more closely, the nearer to that end it is in the list. */
function blend(bends: readonly Bend[]): Point[] {
  return bends.map(({ fromSource: a, fromTarget: b }, index) => {
    const weight = index / Math.max(1, bends.length - 1);
    return { x: a.x + (b.x - a.x) * weight, y: a.y + (b.y - a.y) * weight };
  });
}

function loop(box: Box): Point[] {
  const x = rightOf(box) - Math.min(20, box.width / 2);
  const y = box.y + Math.min(20, box.height / 2);
  const far = { x: rightOf(box) + 20, y: box.y - 20 };
  return [{ x, y: box.y }, { x, y: far.y }, far, { x: far.x, y }, { x: rightOf(box), y }];
}

/** The first and the last stored point are replaced by the points at which the line crosses the outlines. */
function oblique(bends: readonly Bend[], source: End, target: End): Point[] {
  const inner = blend(bends).slice(1, -1);
  return [crossing(source, inner[0] ?? target.anchor), ...inner, crossing(target, inner.at(-1) ?? source.anchor)];
}

function isInside({ box, figure }: Outline, point: Point): boolean {
  const centre = centreOf(box);
  const x = Math.abs(point.x - centre.x) / (box.width / 2);
  const y = Math.abs(point.y - centre.y) / (box.height / 2);
  if (figure === "diamond") return x + y <= 1;
  return figure === "ellipse" || figure === "bullseye" ? Math.hypot(x, y) <= 1 : contains(box, point);
}

/** Returns the point at which the line from an end's anchor to another point leaves the end. */
function crossing(end: End, towards: Point): Point {
  const isOnBorder = !contains(grown(end.box, -0.5), end.anchor);
  // An anchor can lie in a corner of the box that a round figure does not fill.
  let inside = isInside(end, end.anchor) ? end.anchor : centreOf(end.box);
  let outside = isOnBorder && inside !== end.anchor ? end.anchor : towards;
  if (isInside(end, outside)) return end.anchor;
  while (distance(inside, outside) > 0.01) {
    const middle = { x: (inside.x + outside.x) / 2, y: (inside.y + outside.y) / 2 };
    if (isInside(end, middle)) inside = middle;
    else outside = middle;
  }
  return inside;
}

/** A straight piece of a rectilinear route. `at` is its y if it is level, and otherwise its x. */
interface Run {
  readonly level: boolean;
  at: number;
}

/** The directions are taken from one end's view of the points, which is still rectilinear if an end has moved. */
function runsOf(bends: readonly Bend[]): Run[] {
  const points = blend(bends);
  const runs: Run[] = [];
  for (const [index, [from, to]] of segmentsOf(bends.map(({ fromSource }) => fromSource)).entries()) {
    const level = Math.abs(to.x - from.x) > Math.abs(to.y - from.y);
    if (distance(from, to) < 1 || runs.at(-1)?.level === level) continue;
    const axis = level ? "y" : "x";
    const at = ((points[index] as Point)[axis] + (points[index + 1] as Point)[axis]) / 2;
    const parallel = runs.at(-2);
    if (parallel && Math.abs(parallel.at - at) < LEAST_STEP) runs.pop();
    else runs.push({ level, at });
  }
  return runs;
}

function rectilinear(bends: readonly Bend[], source: End, target: End): Point[] {
  const runs = runsOf(bends);
  const first = runs[0];
  const last = runs.at(-1);
  if (!first || !last || first === last) return direct(source, target, first);
  first.at = within(source, first);
  last.at = within(target, last);
  return join(runs, source, target);
}

/** Moves a run so that it meets an end. It meets a diamond at a corner. */
function within({ box, figure }: End, { level, at }: Run): number {
  if (figure === "diamond") return centreOf(box)[level ? "y" : "x"];
  return level ? clamp(at, box.y, bottomOf(box)) : clamp(at, box.x, rightOf(box));
}

/** Joins two ends by one straight line if they face each other, and otherwise by a line with two bends. */
function direct(source: End, target: End, stored: Run | undefined): Point[] {
  const gapX = Math.max(target.box.x - rightOf(source.box), source.box.x - rightOf(target.box));
  const gapY = Math.max(target.box.y - bottomOf(source.box), source.box.y - bottomOf(target.box));
  if (gapX < 0 && gapY < 0) return oblique([], source, target);
  const level = gapX > gapY;
  if (Math.min(gapX, gapY) > 0) return stepped(source, target, level);
  const wanted = stored?.level === level ? stored.at : source.anchor[level ? "y" : "x"];
  const at = within(target, { level, at: within(source, { level, at: wanted }) });
  return join([{ level, at }], source, target);
}

function stepped(source: End, target: End, level: boolean): Point[] {
  const from = side(source, { level, at: source.anchor[level ? "y" : "x"] }, centreOf(target.box));
  const to = side(target, { level, at: target.anchor[level ? "y" : "x"] }, centreOf(source.box));
  const middle = { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 };
  if (level) return [from, { x: middle.x, y: from.y }, { x: middle.x, y: to.y }, to];
  return [from, { x: from.x, y: middle.y }, { x: to.x, y: middle.y }, to];
}

/** The branches of a tree share their trunk, so one without stored bends leads to the middle of its target. */
function tree(bends: readonly Bend[], source: End, target: End): Point[] {
  if (runsOf(bends).length >= 3) return rectilinear(bends, source, target);
  const centred = (end: End): End => ({ ...end, anchor: centreOf(end.box) });
  const sideBySide = source.box.y < bottomOf(target.box) && target.box.y < bottomOf(source.box);
  return stepped(centred(source), centred(target), sideBySide);
}

function join(runs: readonly Run[], source: End, target: End): Point[] {
  const corners = runs.slice(1).map(({ level, at }, index) => {
    const before = (runs[index] as Run).at;
    return level ? { x: before, y: at } : { x: at, y: before };
  });
  const from = side(source, runs[0] as Run, corners[0] ?? centreOf(target.box));
  return [from, ...corners, side(target, runs.at(-1) as Run, corners.at(-1) ?? centreOf(source.box))];
}

/** Returns the point at which a run meets an end, on the side that faces another point. */
function side(end: End, { level, at }: Run, towards: Point): Point {
  const { box } = end;
  const centre = centreOf(box);
  const onBox = level
    ? { x: towards.x < centre.x ? box.x : rightOf(box), y: at }
    : { x: at, y: towards.y < centre.y ? box.y : bottomOf(box) };
  const anchor = level ? { x: centre.x, y: at } : { x: at, y: centre.y };
  return isInside(end, onBox) ? onBox : crossing({ ...end, anchor }, onBox);
}
