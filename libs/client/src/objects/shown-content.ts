import type { LargeValue } from "@orrery/model";
import { LargeObject, withSource } from "../content/large-object.js";
import type { Handle } from "./handle.js";

const shown = new WeakMap<LargeValue, LargeObject>();

/**
 * Returns the large object that a program gets for a value. It is the same one each time, and stays readable however
 * its holder changes later.
 */
export function largeObjectOf(value: LargeValue, holder: Handle | undefined): LargeObject {
  if (value instanceof LargeObject) return value;
  const known = shown.get(value);
  if (known) return known;
  if (!holder?.view) return withSource(value, undefined);
  const object = withSource(value, holder.view.contentOf(value, holder));
  shown.set(value, object);
  return object;
}
