import { Interruption } from "./interruption.js";

/** Characters or bytes that cost as much as one step. */
const TEXT_PER_STEP = 16;

/**
 * Counts an evaluation's steps. Every value that a part of the expression yields costs its full size, so whatever takes
 * linear time in its operands has been paid for before it runs. What takes longer pays the rest in `surcharge`.
 */
export class Meter {
  spent = 0;
  private limit = 0;

  get exhausted(): boolean {
    return this.spent > this.limit;
  }

  start(limit: number): void {
    this.spent = 0;
    this.limit = limit;
  }

  /** Once it has thrown it always throws, so an operator that swallows errors gains nothing. */
  charge(steps: number): void {
    if ((this.spent += steps) > this.limit) throw EXHAUSTED;
  }

  /** Walks shared parts as often as a comparison would, and so stops at the limit however large the value unfolds. */
  chargeFor(value: unknown): void {
    if (typeof value === "string" || value instanceof Uint8Array) return this.charge(1 + value.length / TEXT_PER_STEP);
    this.charge(1);
    if (typeof value !== "object" || value === null) return;
    if (Array.isArray(value) || value instanceof Map) for (const item of value) this.chargeFor(item);
    else if (Object.getPrototypeOf(value) === Object.prototype) this.chargeFor(Object.entries(value));
  }

  /** For a call, with its receiver and arguments. */
  surcharge(name: string, [first, second]: readonly unknown[]): void {
    if (name === "join") this.charge((lengthOf(first) * lengthOf(second)) / TEXT_PER_STEP);
    else if (SEARCHES.has(name)) this.charge((lengthOf(first) * lengthOf(second)) / TEXT_PER_STEP ** 2);
    // The library reads durations with a regular expression that backtracks.
    else if (name === "duration") this.charge(lengthOf(first) ** 3 / TEXT_PER_STEP);
    else if (first instanceof Date && typeof second === "string") this.charge(TIME_ZONE_STEPS);
    if (name === "split") this.charge(lengthOf(first) / Math.max(1, lengthOf(second)));
  }
}

const EXHAUSTED = new Interruption("limit", "The expression costs too much");
const SEARCHES = new Set(["contains", "indexOf", "lastIndexOf", "split"]);
const TIME_ZONE_STEPS = 2000;

function lengthOf(value: unknown): number {
  return typeof value === "string" || Array.isArray(value) ? value.length : 0;
}
