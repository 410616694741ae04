import { createElement, useRef, type MouseEvent, type ReactElement, type ReactNode } from "react";
import type { SvgElement } from "../../src/api.js";

/** A press that travels further than this many pixels drags the picture, and selects nothing. */
const CLICK_REACH = 4;

interface Props {
  svg: SvgElement;
  size: { width: number; height: number };
  selected: string | undefined;
  select: (element: string | undefined) => void;
}

/** Shows a stored diagram, in which a click on a shape selects its element. */
export function Drawing({ svg, size, selected, select }: Props): ReactElement {
  const pressed = useRef({ x: 0, y: 0 });
  const press = ({ clientX, clientY }: MouseEvent): void => {
    pressed.current = { x: clientX, y: clientY };
  };
  const click = ({ target, clientX, clientY }: MouseEvent): void => {
    if (Math.hypot(clientX - pressed.current.x, clientY - pressed.current.y) > CLICK_REACH) return;
    select((target as Element).closest("[data-element]")?.getAttribute("data-element") ?? undefined);
  };
  return (
    <svg {...propsOf(svg)} {...size} className="drawing" onMouseDown={press} onClick={click}>
      {svg.children.map((child, index) => render(child, index, selected))}
    </svg>
  );
}

function render(node: SvgElement | string, key: number, selected: string | undefined): ReactNode {
  if (typeof node === "string") return node;
  if (node.tag === "title") return null;
  const isSelected = selected !== undefined && node.attributes["data-element"] === selected;
  const children = node.children.map((child, index) => render(child, index, selected));
  return createElement(node.tag, { ...propsOf(node), key, "aria-current": isSelected || undefined }, children);
}

/** React spells SVG's attributes in camel case. */
function propsOf({ attributes }: SvgElement): Record<string, string> {
  const spelled = (name: string): string =>
    name.startsWith("data-") ? name : name.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
  return Object.fromEntries(Object.entries(attributes).map(([name, value]) => [spelled(name), value]));
}
