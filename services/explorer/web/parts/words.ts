import type { Item, Place } from "../../src/api.js";

const UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["min", 60_000],
  ["s", 1000],
] as const;

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function duration(ms: number): string {
  const [unit, size] = UNITS.find(([, length]) => ms >= length) ?? UNITS[3];
  return `${Math.max(0, Math.floor(ms / size))} ${unit}`;
}

export function titleOf({ name, type }: Item): string {
  return name || type;
}

/** Writes a place as the command line does. */
export function pointOf({ branch, at }: Place): string {
  return at === undefined ? branch : `${branch}@${at}`;
}

export function lastName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** The same text always has the same colour. */
export function hueOf(text: string): number {
  return [...text].reduce((hash, letter) => (hash * 131 + letter.charCodeAt(0) * 47) % 359, 7);
}

export function momentOf(time: number): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}
