/**
 * Presents a many-valued feature as an array. The array is a proxy that reads the object's current values, and each
 * mutation is one edit.
 */
import { inspect } from "node:util";
import { indexOfValue, type Feature, type Sequence, type Value } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { requireWritable } from "./edit.js";
import type { Handle } from "./handle.js";
import type { ModelList } from "./model-object.js";
import { moveValue, setFeature, spliceValues, valuesOf } from "./slots.js";
import { storedValue } from "./stored-values.js";

/** Converts a stored value to the one that programs see. */
type Show = (holder: Handle, feature: Feature, value: Value) => unknown;

export function listInstance<T>(handle: Handle, feature: Feature, show: Show): ModelList<T> {
  handle.lists ??= new Map<Feature, unknown>();
  const { lists } = handle;
  if (!lists.has(feature)) {
    // Node's `inspect` bypasses a proxy's traps, and would print the empty target.
    const target = Object.defineProperty([], inspect.custom, { value: copy, configurable: true });
    lists.set(feature, new Proxy<unknown[]>(target, new ListTraps(handle, feature, show)));
  }
  return lists.get(feature) as ModelList<T>;
}

/** Points the lists that a program holds at their features in a new version of the metamodel. */
export function relinkLists(handle: Handle, successor: (feature: Feature) => Feature | undefined): void {
  const lists = [...(handle.lists?.values() ?? [])] as List[];
  handle.lists?.clear();
  for (const list of lists) {
    const traps = list[TRAPS];
    const feature = successor(traps.feature);
    if (feature?.many) {
      traps.feature = feature;
      handle.lists?.set(feature, list);
    } else traps.retired = true;
  }
}

function copy(this: unknown[]): unknown[] {
  return [...this];
}

const TRAPS = Symbol("traps");
type List = unknown[] & { [TRAPS]: ListTraps };

/** Runs an array method on a copy and assigns the result, so that no intermediate state violates uniqueness. */
function viaCopy(name: "sort" | "reverse" | "fill" | "copyWithin"): (this: List, ...args: unknown[]) => List {
  return function (...args) {
    const items = [...this];
    (items[name] as (...given: unknown[]) => unknown).apply(items, args);
    setFeature(this[TRAPS].handle, this[TRAPS].feature, items);
    return this;
  };
}

const methods: Record<string | symbol, (this: List, ...args: never[]) => unknown> = {
  push(...items: unknown[]) {
    this[TRAPS].splice(this.length, 0, items);
    return this.length;
  },
  unshift(...items: unknown[]) {
    this[TRAPS].splice(0, 0, items);
    return this.length;
  },
  pop() {
    return this.splice(-1, 1)[0];
  },
  shift() {
    return this.splice(0, 1)[0];
  },
  splice(...args: [start?: number, count?: number, ...items: unknown[]]) {
    const [start = 0, count = args.length === 1 ? Infinity : 0, ...items] = args;
    const { length } = this;
    const index = this[TRAPS].checked(start < 0 ? Math.max(0, length + start) : start, length);
    return this[TRAPS].splice(index, Math.max(0, Math.min(Math.trunc(count) || 0, length - index)), items);
  },
  move(from: number, to: number) {
    const traps = this[TRAPS];
    moveValue(traps.handle, traps.feature, traps.checked(from, this.length - 1), traps.checked(to, this.length - 1));
  },
  remove(item: unknown) {
    const { handle, feature, values } = this[TRAPS];
    requireWritable(handle);
    const index = indexOfValue(values, storedValue(handle, feature, item));
    if (index >= 0) this.splice(index, 1);
    return index >= 0;
  },
  sort: viaCopy("sort"),
  reverse: viaCopy("reverse"),
  fill: viaCopy("fill"),
  copyWithin: viaCopy("copyWithin"),
};

class ListTraps implements ProxyHandler<unknown[]> {
  /** Whether a new version of the package no longer has this list. */
  retired = false;

  constructor(
    readonly handle: Handle,
    public feature: Feature,
    private readonly show: Show,
  ) {}

  get values(): Sequence<Value> {
    if (this.retired) {
      const message = `${this.handle.toString()} no longer has the list ${this.feature.name}: its package has another version.`;
      throw new OrreryError("FAILED_PRECONDITION", message);
    }
    return valuesOf(this.handle, this.feature);
  }

  checked(index: number, highest: number): number {
    const type = requireWritable(this.handle).class;
    if (Number.isInteger(index) && index >= 0 && index <= highest) return index;
    const list = `${type.name}.${this.feature.name}`;
    throw new OrreryError(
      "INVALID_ARGUMENT",
      `Index ${index} is out of range: ${list} has ${this.values.length} entries.`,
    );
  }

  splice(index: number, count: number, items: readonly unknown[]): unknown[] {
    const { handle, feature } = this;
    requireWritable(handle);
    const removed = this.values.slice(index, index + count).map((value) => this.show(handle, feature, value));
    spliceValues(
      handle,
      feature,
      index,
      count,
      items.map((item) => storedValue(handle, feature, item)),
    );
    return removed;
  }

  get(target: unknown[], key: string | symbol): unknown {
    if (key === TRAPS) return this;
    if (key === "length") return this.values.length;
    // The built-in array iterator would go through this trap twice for every entry.
    if (key === Symbol.iterator)
      return () =>
        this.values
          .toArray()
          .map((value) => this.show(this.handle, this.feature, value))
          .values();
    if (!isIndex(key)) return Object.hasOwn(methods, key) ? methods[key] : Reflect.get(target, key);
    const value = this.values.get(Number(key));
    return value === undefined ? undefined : this.show(this.handle, this.feature, value);
  }

  set(_target: unknown[], key: string | symbol, item: unknown): boolean {
    const { length } = this.values;
    const index = this.checked(key === "length" ? (item as number) : Number(String(key)), length);
    if (key === "length") this.splice(index, length - index, []);
    else this.splice(index, index < length ? 1 : 0, [item]);
    return true;
  }

  deleteProperty(): boolean {
    requireWritable(this.handle);
    throw new OrreryError("INVALID_ARGUMENT", "A list has no holes. Use splice() or remove().");
  }

  has(target: unknown[], key: string | symbol): boolean {
    return isIndex(key) ? Number(key) < this.values.length : key in target;
  }

  ownKeys(): string[] {
    return [...Array.from({ length: this.values.length }, (_, index) => String(index)), "length"];
  }

  getOwnPropertyDescriptor(target: unknown[], key: string | symbol): PropertyDescriptor | undefined {
    if (key === "length") return { value: this.values.length, writable: true };
    if (!isIndex(key) || !this.has(target, key)) return undefined;
    return { value: this.get(target, key), writable: true, enumerable: true, configurable: true };
  }
}

/**
 * Returns whether a property name starts with a digit. This is on the path of every list access, so it parses nothing.
 */
function isIndex(key: string | symbol): key is string {
  return typeof key === "string" && key.charCodeAt(0) >= 48 && key.charCodeAt(0) <= 57;
}
