import { Interruption } from "./interruption.js";

/** The number of characters or bytes that cost as much as one step. */
const TEXT_PER_STEP = 16;

/**
 * Counts an evaluation's steps. Every value that a subexpression yields is charged at its full size, so an operation
 * that is linear in its operands has been paid for before it runs. `surcharge` covers operations that take longer.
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

  /**
   * Throws if the limit is exceeded. Every later call throws too, so an operator that swallows errors gains nothing.
   */
  charge(steps: number): void {
    this.spent += steps;
    if (this.spent > this.limit) throw EXHAUSTED;
  }

  /**
   * Charges for a value's size. A shared part counts each time it occurs, as it would in a comparison, so a small value
   * that expands to a huge one still hits the limit.
   */
  chargeFor(value: unknown): void {
    if (typeof value === "string" || value instanceof Uint8Array) return this.charge(1 + value.length / TEXT_PER_STEP);
    this.charge(1);
    if (typeof value !== "object" || value === null) return;
    if (Array.isArray(value) || value instanceof Map) for (const item of value) this.chargeFor(item);
    else if (Object.getPrototypeOf(value) === Object.prototype) this.chargeFor(Object.entries(value));
  }

  /** Charges the extra cost of a function call. The array holds the call's receiver and arguments. */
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
