import { OrreryError } from "@orrery/protocol";

export function requireInteger(what: string, value: number, min: number, max = Number.MAX_SAFE_INTEGER): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  throw new OrreryError("INVALID_ARGUMENT", `${what} must be a whole number ${range}, not ${value}.`);
}
