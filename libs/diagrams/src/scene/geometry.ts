/** Points and boxes, in pixels. The y axis points down. */
export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Size {
  readonly width: number;
  readonly height: number;
}

export interface Box extends Point, Size {}

export const ORIGIN: Point = { x: 0, y: 0 };

export function rightOf(box: Box): number {
  return box.x + box.width;
}

export function bottomOf(box: Box): number {
  return box.y + box.height;
}

export function centreOf(box: Box): Point {
  return { x: box.x + box.width / 2, y: box.y + box.height / 2 };
}

export function shifted<T extends Point>(point: T, by: Point): T {
  return { ...point, x: point.x + by.x, y: point.y + by.y };
}

export function clamp(value: number, low: number, high: number): number {
  return Math.max(low, Math.min(high, value));
}

export function distance(a: Point, b: Point): number {
  return Math.hypot(b.x - a.x, b.y - a.y);
}

/** Returns the vector of length 1 that leads from one point towards another. Equal points give one to the right. */
export function direction(from: Point, to: Point): Point {
  const length = distance(from, to);
  return length === 0 ? { x: 1, y: 0 } : { x: (to.x - from.x) / length, y: (to.y - from.y) / length };
}

/** Whether a point is in a box or on its outline. */
export function contains(box: Box, { x, y }: Point): boolean {
  return x >= box.x && x <= rightOf(box) && y >= box.y && y <= bottomOf(box);
}

export function overlaps(a: Box, b: Box): boolean {
  return a.x < rightOf(b) && b.x < rightOf(a) && a.y < bottomOf(b) && b.y < bottomOf(a);
}

export function grown(box: Box, margin: number): Box {
  return { x: box.x - margin, y: box.y - margin, width: box.width + 2 * margin, height: box.height + 2 * margin };
}

export function boxAt({ x, y }: Point): Box {
  return { x, y, width: 0, height: 0 };
}

/** Returns the largest of the numbers, or 0 if none is larger. */
export function largest(numbers: readonly number[]): number {
  return numbers.reduce((a, b) => Math.max(a, b), 0);
}

/** Returns the smallest box that holds all the boxes. */
export function union(boxes: readonly Box[]): Box {
  return boxes.reduce(
    (a, b) => {
      const x = Math.min(a.x, b.x);
      const y = Math.min(a.y, b.y);
      return { x, y, width: Math.max(rightOf(a), rightOf(b)) - x, height: Math.max(bottomOf(a), bottomOf(b)) - y };
    },
    boxes[0] ?? boxAt(ORIGIN),
  );
}

export function segmentsOf(points: readonly Point[]): [Point, Point][] {
  return points.slice(1).map((to, index) => [points[index] as Point, to]);
}

/** Returns the point at a fraction of a line's length, and the direction that the line has there. */
export function along(points: readonly Point[], fraction: number): { point: Point; heading: Point } {
  const segments = segmentsOf(points);
  let rest = fraction * segments.reduce((sum, [from, to]) => sum + distance(from, to), 0);
  for (const [from, to] of segments) {
    const heading = direction(from, to);
    if (rest <= distance(from, to))
      return { point: shifted(from, { x: heading.x * rest, y: heading.y * rest }), heading };
    rest -= distance(from, to);
  }
  return { point: points.at(-1) ?? ORIGIN, heading: { x: 1, y: 0 } };
}
