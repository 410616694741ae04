import type { ReactElement } from "react";
import type { Commit } from "../../src/api.js";
import { tinted } from "../parts/labels.js";

export const COMMIT_HEIGHT = 52;
const LANE_WIDTH = 18;
const HUES = [275, 160, 55, 350, 220, 120, 20, 310];

/** Draws a dot for each commit, level with its line in the list, and a lane for each branch. */
export function BranchGraph({ commits }: { commits: Commit[] }): ReactElement {
  const rows = new Map(commits.map(({ position }, row) => [position, row]));
  const rowOf = (position: number): number => rows.get(position) ?? commits.length;
  const lanes = assignLanes(commits, rowOf);
  const laneOf = (row: number, otherwise = 0): number => lanes.get(commits[row]?.branch ?? "") ?? otherwise;
  const x = (lane: number): number => (lane + 1) * LANE_WIDTH;
  const y = (row: number): number => (row + 0.5) * COMMIT_HEIGHT;
  const tint = (lane: number) => tinted(HUES[lane % HUES.length] ?? 0);

  const lines = commits.flatMap(({ position, parent, merged }, row) => {
    const lane = laneOf(row);
    const start = `M${x(lane)} ${y(row)}`;
    const paths: ReactElement[] = [];
    if (parent !== null) {
      const to = rowOf(parent);
      const d = `${start}V${y(to - 1)}${curve(x(lane), x(laneOf(to, lane)), y(to - 1))}`;
      paths.push(<path key={position} style={tint(lane)} d={d} />);
    }
    if (merged !== null) {
      const from = laneOf(rowOf(merged), lane);
      const d = `${start}${curve(x(lane), x(from), y(row))}V${y(rowOf(merged))}`;
      paths.push(<path key={-position} style={tint(from)} d={d} />);
    }
    return paths;
  });
  return (
    <svg
      className="branch-graph"
      width={x(Math.max(0, ...lanes.values()) + 1)}
      height={commits.length * COMMIT_HEIGHT}
      aria-hidden="true"
    >
      {lines}
      {commits.map(({ position, merged }, row) => (
        <circle
          key={position}
          className={merged === null ? "" : "merge"}
          style={tint(laneOf(row))}
          cx={x(laneOf(row))}
          cy={y(row)}
          r={4.5}
        />
      ))}
    </svg>
  );
}

/** Returns a curve that goes down by one row, from one lane to another. */
function curve(from: number, to: number, top: number): string {
  const middle = top + COMMIT_HEIGHT / 2;
  return `C${from} ${middle} ${to} ${middle} ${to} ${top + COMMIT_HEIGHT}`;
}

/** Branches share a lane if their lines do not meet. */
function assignLanes(commits: Commit[], rowOf: (position: number) => number): Map<string, number> {
  const spans = new Map<string, { top: number; bottom: number }>();
  const extend = (branch: string, row: number): void => {
    const { top = row, bottom = row } = spans.get(branch) ?? {};
    spans.set(branch, { top: Math.min(top, row), bottom: Math.max(bottom, row) });
  };
  commits.forEach(({ branch, parent, merged }, row) => {
    extend(branch, row);
    if (parent !== null) extend(branch, rowOf(parent));
    const source = merged === null ? undefined : commits[rowOf(merged)];
    if (source) extend(source.branch, row);
  });
  const lanes = new Map<string, number>();
  const taken: { lane: number; top: number; bottom: number }[] = [];
  for (const [branch, { top, bottom }] of [...spans].sort(([a], [b]) => (a < b ? -1 : 1))) {
    const busy = new Set(taken.filter((other) => other.top < bottom && top < other.bottom).map(({ lane }) => lane));
    // The first lane is kept for the first branch, which is MAIN.
    let lane = Math.min(lanes.size, 1);
    while (busy.has(lane)) lane++;
    lanes.set(branch, lane);
    taken.push({ lane, top, bottom });
  }
  return lanes;
}
