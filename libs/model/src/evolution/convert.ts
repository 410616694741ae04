/** Converts one value from a feature to its successor in the next version. */
import { OrreryError } from "@orrery/protocol";
import { describeValue } from "../text/label.js";
import { formatValue, parseValue } from "../text/value-text.js";
import type { Feature } from "../core/types.js";
import type { Value } from "../core/value.js";

/** Maps each old literal's number to the new one, or to undefined if the literal is dropped. */
export type LiteralNumbers = ReadonlyMap<number, number | undefined>;

/**
 * Returns an enum's default as an explicit value if the new version has no literal with its name. A default is not
 * stored, so it must be written if it becomes a literal that is not the new default.
 */
export function renamedDefault(from: Feature, to: Feature | undefined): Value[] | undefined {
  if (from.kind !== "enum" || to?.kind !== "enum" || from.many || from.unsettable || from.group) return undefined;
  const literal = from.dataType?.literals.find(({ number }) => number === from.defaultValue);
  return literal && !to.dataType?.literals.some(({ name }) => name === literal.name) ? [literal.number] : undefined;
}

/**
 * Converts a value through its text, as if a file had been saved under one version and read under the next. Returns
 * undefined if the value is dropped.
 */
export function convert(value: Value, from: Feature, to: Feature, literals: LiteralNumbers): Value | undefined {
  if (value === null) return to.dataType?.primitive ? undefined : null;
  if (from.kind === "enum" && to.kind === "enum") {
    const hasSuccessor = (old: number): boolean => !!to.dataType?.literals.some((x) => x.number === literals.get(old));
    if (from.dataType?.literals.some(({ number }) => hasSuccessor(number))) return literals.get(value as number);
  } else if (from.kind === to.kind && (from.kind === "reference" || from.kind === "entry")) return value;
  if (!from.dataType || !to.dataType) {
    throw new OrreryError("INVALID_ARGUMENT", `${from.name} cannot turn between a reference and a value: drop it`);
  }
  if (from.kind !== to.kind && [from, to].some(({ kind }) => kind === "largeText" || kind === "largeBinary")) {
    const message = `${from.name} cannot turn into or from a large object: add a feature and copy the content`;
    throw new OrreryError("INVALID_ARGUMENT", message);
  }
  try {
    const text =
      from.kind === "char" && to.kind === "string"
        ? String.fromCharCode(value as number)
        : formatValue(from.dataType, value);
    return parseValue(
      to.dataType,
      /^(byte|short|int|long|bigInteger)$/.test(to.kind) ? text.replace(/\.0*$/, "") : text,
    );
  } catch (cause) {
    const message = `${from.name} is ${describeValue(from, value)}, which is no ${to.dataType.name}`;
    throw new OrreryError("INVALID_ARGUMENT", message, { cause });
  }
}
