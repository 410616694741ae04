import type { Feature } from "../core/types.js";
import { Entry, ExternalReference, LargeValue, type ObjectHandle, type Value } from "../core/value.js";
import { formatValue } from "./value-text.js";

/**
 * Converts a stored value to one that JSON can hold. A number that JSON cannot hold exactly becomes text. `reference`
 * converts a reference to an object of the repository.
 */
export function valueToJson(
  feature: Feature,
  value: Value,
  reference: (target: string | ObjectHandle) => unknown,
): unknown {
  if (value === null) return null;
  if (value instanceof Entry) {
    return { feature: value.feature.name, value: valueToJson(value.feature, value.value, reference) };
  }
  if (value instanceof ExternalReference) return { uri: value.uri };
  if (value instanceof LargeValue) return { id: value.id, size: value.size, kind: value.kind };
  const type = feature.dataType;
  if (!type) return reference(value as string | ObjectHandle);
  if (typeof value === "boolean") return value;
  if (typeof value !== "number") return formatValue(type, value);
  if (type.kind === "date") return new Date(value).toJSON();
  if (type.kind === "char") return String.fromCharCode(value);
  if (type.kind === "enum") return type.literals.find(({ number }) => number === value)?.name ?? null;
  if (Object.is(value, -0)) return "-0.0";
  return Number.isFinite(value) ? value : String(value);
}
