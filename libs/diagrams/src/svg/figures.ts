import { bottomOf, centreOf, rightOf, type Box } from "../scene/geometry.js";
import { WHITE, type Shape } from "../scene/scene.js";
import { element, pointList, strokeAttributes, type Attributes } from "./markup.js";

type Corners = readonly (readonly [x: number, y: number])[];

/** Draws the outline of a shape, and the lines between its compartments. */
export function drawFigure(shape: Shape, fill: string): string[] {
  const { box, dividers } = shape;
  const stroke = strokeAttributes(shape.stroke);
  const lines = dividers.map((y) =>
    element("line", { x1: box.x, y1: box.y + y, x2: rightOf(box), y2: box.y + y, ...stroke }),
  );
  return [...outline(shape, { fill, ...stroke }), ...lines];
}

function outline({ figure, box, labels }: Shape, paint: Attributes): string[] {
  const { x, y, width, height } = box;
  const right = rightOf(box);
  const bottom = bottomOf(box);
  const middle = centreOf(box);
  const notch = Math.min(10, width / 3, height / 2);
  const points = (corners: Corners): string => pointList(corners.map((each) => ({ x: each[0], y: each[1] })));
  const polygon = (...corners: Corners): string => element("polygon", { points: points(corners), ...paint });
  const line = (...corners: Corners): string =>
    element("polyline", { points: points(corners), ...paint, fill: "none" });
  switch (figure) {
    case "none":
      return [element("rect", { x, y, width, height, fill: "none", "pointer-events": "all" })];
    case "rectangle":
      return [element("rect", { x, y, width, height, ...paint })];
    case "rounded":
      return [element("rect", { x, y, width, height, rx: notch, ...paint })];
    case "ellipse":
      return [ellipse(box, 1, paint)];
    case "bullseye":
      return [ellipse(box, 1, { ...paint, fill: WHITE }), ellipse(box, 0.6, paint)];
    case "diamond":
      return [polygon([middle.x, y], [right, middle.y], [middle.x, bottom], [x, middle.y])];
    case "cross":
      return [line([x, y], [right, bottom]), line([right, y], [x, bottom])];
    case "lifeline":
      return [line([middle.x, y], [middle.x, bottom])];
    case "sendSignal":
      return [polygon([x, y], [right - notch, y], [right, middle.y], [right - notch, bottom], [x, bottom])];
    case "acceptEvent":
      return [polygon([x, y], [right, y], [right, bottom], [x, bottom], [x + notch, middle.y])];
    case "note":
      return [
        polygon([x, y], [right - notch, y], [right, y + notch], [right, bottom], [x, bottom]),
        line([right - notch, y], [right - notch, y + notch], [right, y + notch]),
      ];
    case "package": {
      const title = labels[0]?.box ?? box;
      const tab = {
        x: Math.min(right, rightOf(title) + 12),
        y: Math.min(bottom, Math.max(bottomOf(title) + 4, y + 12)),
      };
      return [
        polygon([x, y], [tab.x, y], [tab.x, tab.y], [x, tab.y]),
        polygon([x, tab.y], [right, tab.y], [right, bottom], [x, bottom]),
      ];
    }
    case "actor": {
      const reach = Math.min(width / 2, height * 0.3);
      const head = Math.min(reach, height * 0.15);
      const hip = y + height * 0.65;
      return [
        element("circle", { cx: middle.x, cy: y + head, r: head, ...paint }),
        line([middle.x, y + 2 * head], [middle.x, hip], [middle.x - reach, bottom]),
        line([middle.x, hip], [middle.x + reach, bottom]),
        line([middle.x - reach, y + height * 0.42], [middle.x + reach, y + height * 0.42]),
      ];
    }
  }
}

function ellipse(box: Box, scale: number, paint: Attributes): string {
  const { x, y } = centreOf(box);
  return element("ellipse", { cx: x, cy: y, rx: (box.width / 2) * scale, ry: (box.height / 2) * scale, ...paint });
}
