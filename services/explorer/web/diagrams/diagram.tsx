import { useLayoutEffect, useMemo, useRef, useState, type PointerEvent, type ReactElement } from "react";
import type { Graph } from "../../src/api.js";
import { Button } from "../parts/button.js";
import { tinted } from "../parts/labels.js";
import { hueOf } from "../parts/words.js";
import { layOut, LINE_HEIGHT, PADDING, type Direction, type Layout } from "./layout.js";

const ZOOM_STEP = 1.25;
/** A picture opens no smaller than this, so that it can be read. */
const LEGIBLE = 0.7;

interface Props {
  graph: Graph;
  name: string;
  direction: Direction;
  linkOf: (id: string) => string;
}

export function Diagram({ graph, name, direction, linkOf }: Props): ReactElement {
  const { width, height, nodes, edges } = useMemo(() => layOut(graph, direction), [JSON.stringify(graph), direction]);
  const canvas = useRef<HTMLDivElement>(null);
  const [zoom, setZoom] = useState(1);
  const fitting = (): number => {
    const { clientWidth = width, clientHeight = height } = canvas.current ?? {};
    return Math.min(1, (clientWidth - 2) / width, (clientHeight - 2) / height);
  };
  useLayoutEffect(() => setZoom(Math.max(LEGIBLE, fitting())), [width, height]);
  useLayoutEffect(() => {
    const focus = nodes.find(({ role }) => role === "focus");
    const [x, y] = focus ? [focus.x + focus.width / 2, focus.y + focus.height / 2] : [width / 2, height / 2];
    canvas.current?.scrollTo(x * zoom - canvas.current.clientWidth / 2, y * zoom - canvas.current.clientHeight / 2);
  }, [zoom, width, height]);
  const drag = ({ buttons, movementX, movementY, currentTarget }: PointerEvent): void => {
    if (buttons === 1) currentTarget.scrollBy(-movementX, -movementY);
  };
  return (
    <div className="diagram">
      <div ref={canvas} className="canvas" tabIndex={0} role="group" aria-label={name} onPointerMove={drag}>
        <svg width={width * zoom} height={height * zoom} viewBox={`0 0 ${width} ${height}`}>
          <Markers />
          {edges.map(({ kind, path }, index) => (
            <path
              key={index}
              className={`edge ${kind}`}
              d={path}
              markerStart={kind === "containment" ? "url(#diamond)" : undefined}
              markerEnd={kind === "inheritance" ? "url(#triangle)" : "url(#arrow)"}
            />
          ))}
          {edges.map(
            ({ label, x, y }, index) =>
              label && (
                <text key={index} className="edge-label" x={x} y={y + 4}>
                  {label}
                </text>
              ),
          )}
          {nodes.map((node) => (
            <a key={node.id} href={linkOf(node.id)}>
              <Box node={node} />
            </a>
          ))}
        </svg>
      </div>
      {graph.note && <p className="omitted">{graph.note}</p>}
      <div className="zoom">
        <Button icon="minus" label="Zoom out" action={() => setZoom(Math.max(0.05, zoom / ZOOM_STEP))} />
        <Button tone="quiet" action={() => setZoom(fitting())}>
          Fit
        </Button>
        <Button icon="plus" label="Zoom in" action={() => setZoom(Math.min(3, zoom * ZOOM_STEP))} />
      </div>
    </div>
  );
}

function Box({ node }: { node: Layout["nodes"][number] }): ReactElement {
  const { x, y, width, height, headHeight, title, caption, lines, role, type } = node;
  return (
    <g className={`box ${role ?? ""}`} transform={`translate(${x} ${y})`} style={tinted(hueOf(type))}>
      <rect className="head" width={width} height={height} rx={7} />
      {lines.length > 0 && (
        <path className="body" d={`M0 ${headHeight}h${width}V${height - 7}q0 7 -7 7H7q-7 0 -7 -7Z`} />
      )}
      <rect className="outline" width={width} height={height} rx={7} />
      {caption && (
        <text className="caption" x={PADDING} y={18}>
          {caption}
        </text>
      )}
      <text className="name" x={PADDING} y={headHeight - 11}>
        {title}
      </text>
      {lines.map((line, index) => (
        <text key={index} x={PADDING} y={headHeight + 2 + (index + 1) * LINE_HEIGHT}>
          {line}
        </text>
      ))}
    </g>
  );
}

function Markers(): ReactElement {
  const common = { markerWidth: 16, markerHeight: 14, refY: 7, orient: "auto", markerUnits: "userSpaceOnUse" };
  return (
    <defs>
      <marker id="arrow" refX={13} {...common}>
        <path d="m6 3 7 4-7 4" />
      </marker>
      <marker id="triangle" refX={13} {...common}>
        <path d="m2 1.5 11 5.5-11 5.5Z" />
      </marker>
      <marker id="diamond" refX={1} {...common}>
        <path d="m1 7 6-3.5 6 3.5-6 3.5Z" />
      </marker>
    </defs>
  );
}
