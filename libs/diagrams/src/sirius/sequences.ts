/**
 * Sirius stores a sequence diagram as ports within ports. A participant has its lifeline as a port, and the lifeline has
 * its executions and its end. Only their heights and vertical positions count.
 */
import { bendsOf, type Router } from "../notation/routes.js";
import { centreOf, rightOf, type Size } from "../scene/geometry.js";
import { movedTo, type Shape } from "../scene/scene.js";
import type { PortPlacer } from "./shapes.js";

/** Lifelines and executions are no wider than this, and participants are wider. */
const BAR_WIDTH = 20;

export const onLifelines: PortPlacer = (ports, owner) =>
  ports.map((port) => {
    if (owner.width > BAR_WIDTH) return lifeline(port, owner);
    // An execution within another one sticks out to the right. Those on a lifeline are centred again by `lifeline`.
    return movedTo(port, { x: owner.width / 2, y: port.box.y });
  });

function lifeline(port: Shape, participant: Size): Shape {
  const { width, height } = port.box;
  const children = port.children.map((child) => {
    const isEnd = child.figure === "ellipse" || child.figure === "cross";
    const y = isEnd ? port.box.y + height : child.box.y;
    return movedTo(child, { x: port.box.x + (width - child.box.width) / 2, y });
  });
  const line: Shape = { ...port, figure: "lifeline", stroke: { ...port.stroke, pattern: "dash" }, children };
  return movedTo(line, { x: (participant.width - width) / 2, y: participant.height });
}

/** A message runs at its stored height between the facing sides of its ends, or in a loop if they share a lifeline. */
export const messageRoute: Router = (view, source, target) => {
  const bends = bendsOf(view, source, target);
  const start = bends[0]?.fromSource.y ?? source.anchor.y;
  const end = bends.at(-1)?.fromTarget.y ?? target.anchor.y;
  const sideOf = ({ box, figure }: typeof source, right: boolean): number => {
    if (figure === "lifeline") return centreOf(box).x;
    return right ? rightOf(box) : box.x;
  };
  const gap = centreOf(target.box).x - centreOf(source.box).x;
  if (Math.abs(gap) > BAR_WIDTH) {
    return [
      { x: sideOf(source, gap > 0), y: start },
      { x: sideOf(target, gap < 0), y: start },
    ];
  }
  const from = { x: sideOf(source, true), y: start };
  const to = { x: sideOf(target, true), y: Math.max(end, start + 10) };
  const x = Math.max(from.x, to.x) + 30;
  return [from, { x, y: from.y }, { x, y: to.y }, to];
};
