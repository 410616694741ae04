import { useMemo, type ReactElement } from "react";
import type { Graph } from "../../src/api.js";
import { tinted } from "../parts/labels.js";
import { hueOf } from "../parts/words.js";
import { Canvas } from "./canvas.js";
import { layOut, LINE_HEIGHT, PADDING, type Direction, type Layout } from "./layout.js";

interface Props {
  graph: Graph;
  name: string;
  direction: Direction;
  linkOf: (id: string) => string;
}

export function Diagram({ graph, name, direction, linkOf }: Props): ReactElement {
  const { width, height, nodes, edges } = useMemo(() => layOut(graph, direction), [JSON.stringify(graph), direction]);
  const main = nodes.find(({ role }) => role === "focus");
  const focus = main && { x: main.x + main.width / 2, y: main.y + main.height / 2 };
  return (
    <Canvas name={name} width={width} height={height} subject={`${width} ${height}`} focus={focus} note={graph.note}>
      {(size) => (
        <svg {...size} viewBox={`0 0 ${width} ${height}`}>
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
      )}
    </Canvas>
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
