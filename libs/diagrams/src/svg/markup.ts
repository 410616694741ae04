/** All markup is made here, so that no text from a model can become an element or an attribute. */
import type { Point } from "../scene/geometry.js";
import type { Stroke } from "../scene/scene.js";

export type Attributes = Readonly<Record<string, string | number | undefined>>;

/** XML has no way to write these characters. */
const UNWRITABLE = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;
const DASHES = { dash: [6, 4], dot: [2, 3], dashDot: [6, 3, 2, 3] };

function escape(text: string): string {
  return text.replace(UNWRITABLE, "\ufffd").replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function rounded(number: number): number {
  return Math.round(number * 10) / 10;
}

/** @param children - Markup that this file has made. */
export function element(name: string, attributes: Attributes, children: readonly string[] = []): string {
  const written = Object.entries(attributes).map(([key, value]) => {
    if (value === undefined) return "";
    return ` ${key}="${typeof value === "number" ? rounded(value) : escape(value)}"`;
  });
  const start = `<${name}${written.join("")}`;
  return children.length > 0 ? `${start}>${children.join("")}</${name}>` : `${start}/>`;
}

export function textElement(name: string, attributes: Attributes, text: string): string {
  return element(name, attributes, [escape(text)]);
}

export function pointList(points: readonly Point[]): string {
  return points.map(({ x, y }) => `${rounded(x)},${rounded(y)}`).join(" ");
}

export function strokeAttributes({ colour, width, pattern }: Stroke): Attributes {
  if (width === 0) return {};
  const dashes = pattern && DASHES[pattern].map((length) => length * Math.max(1, width / 2)).join(" ");
  return { stroke: colour, "stroke-width": width === 1 ? undefined : width, "stroke-dasharray": dashes };
}
