import type { BaselineName } from "./baselines.js";
import type { Product } from "./product.js";

export interface Scale {
  readonly warmUps: number;
  readonly rounds: number;
  /** How long a round of repeated commits lasts. */
  readonly seconds: number;
  /** Of 1,000 objects each. */
  readonly containers: number;
  readonly longList: number;
  /** How many commits make a long history. */
  readonly commits: number;
}

export const FULL: Scale = { warmUps: 1, rounds: 5, seconds: 3, containers: 100, longList: 100_000, commits: 100_000 };
/** Shows that the workloads run. Its figures mean nothing. */
export const QUICK: Scale = { warmUps: 0, rounds: 1, seconds: 1, containers: 3, longList: 3_000, commits: 300 };

export interface Workload {
  readonly unit: string;
  /** How many times the usual warm-up it gets. A loop of short calls needs thousands before V8 has optimised it. */
  readonly warmUps?: number;
  /** Default: the figure divided by its reference. */
  ratio?(value: number, reference: number): number;
  prepare(product: Product, scale: Scale): Promise<Run>;
}

export interface Run {
  /** What the figure is divided by: a baseline, or the workload's own small case, which runs before each round. */
  readonly reference?: BaselineName | (() => Promise<number>);
  /** Gives the figure, and throws if the result of the work is wrong. */
  round(): Promise<number>;
  /** Default: a round. */
  warmUp?(): Promise<unknown>;
  /** Further figures, as the last round left them. */
  readonly details?: Record<string, number>;
  finish?(): Promise<void>;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return ((sorted[(sorted.length - 1) >> 1] ?? NaN) + (sorted[sorted.length >> 1] ?? NaN)) / 2;
}

export function secondsSince(start: number): number {
  return (performance.now() - start) / 1000;
}
