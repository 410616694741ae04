/** Reads and writes numbers as Java does. A parser returns undefined for a text that it cannot read. */

type Precision = "float" | "double";

const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,9}))?$/;
const HEXADECIMAL = /^([+-]?)0x(?=\.?[\da-f])([\da-f]*)(?:\.([\da-f]*))?p([+-]?\d+)$/i;

export function parseInteger(text: string): bigint | undefined {
  return /^\s*[+-]?\d+\s*$/.test(text) ? BigInt(text) : undefined;
}

/** Returns the number as BigDecimal.toString spells it. The scale is kept, so 1.50 differs from 1.5. */
export function parseDecimal(text: string): string | undefined {
  const parts = decimalParts(text.trim());
  if (!parts) return undefined;
  const digits = parts.digits.toString();
  const sign = parts.negative && parts.digits !== 0n ? "-" : "";
  const magnitude = parts.exponent + digits.length - 1;
  if (parts.exponent === 0) return sign + digits;
  if (parts.exponent < 0 && magnitude >= -6) {
    const padded = digits.padStart(1 - parts.exponent, "0");
    return `${sign}${padded.slice(0, parts.exponent)}.${padded.slice(parts.exponent)}`;
  }
  const mantissa = digits.length > 1 ? `${digits.charAt(0)}.${digits.slice(1)}` : digits;
  return `${sign}${mantissa}E${magnitude < 0 ? "" : "+"}${magnitude}`;
}

export function parseReal(text: string, precision: Precision): number | undefined {
  const word = text.trim();
  if (/^[+-]?NaN$/.test(word)) return NaN;
  if (/^[+-]?(Infinity|INF)$/.test(word)) return word.startsWith("-") ? -Infinity : Infinity;
  const number = word.replace(/[fd]$/i, "");
  if (DECIMAL.test(number)) return precision === "float" ? nearestFloat(number) : Number(number);
  const hexadecimal = HEXADECIMAL.exec(number);
  if (!hexadecimal) return undefined;
  const [, sign, whole = "", fraction = "", exponent] = hexadecimal;
  const mantissa = Number(`0x${whole}${fraction}`) / 16 ** fraction.length;
  const value = (sign === "-" ? -mantissa : mantissa) * 2 ** Number(exponent);
  return precision === "float" ? Math.fround(value) : value;
}

/** Returns the shortest text that reads back as the same number, formatted as by Double.toString. */
export function formatReal(value: number, precision: Precision): string {
  const exact = precision === "float" ? Math.fround(value) : value;
  if (!Number.isFinite(exact)) return String(exact);
  if (exact === 0) return Object.is(exact, -0) ? "-0.0" : "0.0";
  const shortest = precision === "float" ? shortestFloat(exact) : exact;
  const withPoint = (digits: string): string => (digits.includes(".") ? digits : `${digits}.0`);
  if (Math.abs(shortest) >= 1e-3 && Math.abs(shortest) < 1e7) return withPoint(String(shortest));
  const [mantissa = "", exponent] = shortest.toExponential().split("e");
  return `${withPoint(mantissa)}E${Number(exponent)}`;
}

function shortestFloat(value: number): number {
  // Java always writes at least two digits, and takes the nearest two.
  for (let digits = 2; ; digits++) {
    const text = value.toPrecision(digits);
    if (nearestFloat(text) === value) return Number(text);
  }
}

/**
 * Rounds a decimal text to a float. Rounding to a double first can land exactly between two floats, and in that case
 * the text's own digits decide.
 */
function nearestFloat(text: string): number {
  const double = Number(text);
  const float = Math.fround(double);
  const other = 2 * double - float;
  if (other === float || !Number.isFinite(other) || Math.fround(other) !== other) return float;
  const given = decimalParts(text);
  const middle = decimalParts(double.toPrecision(100));
  if (!given || !middle) return float;
  const unit = Math.min(given.exponent, middle.exponent);
  const scaled = ({ digits, exponent }: DecimalParts): bigint => digits * 10n ** BigInt(exponent - unit);
  const excess = scaled(given) - scaled(middle);
  return excess !== 0n && excess > 0n === Math.abs(other) > Math.abs(float) ? other : float;
}

interface DecimalParts {
  readonly negative: boolean;
  readonly digits: bigint;
  readonly exponent: number;
}

function decimalParts(text: string): DecimalParts | undefined {
  const match = DECIMAL.exec(text);
  if (!match) return undefined;
  const [, sign, whole = "", fraction = "", exponent = "0"] = match;
  return { negative: sign === "-", digits: BigInt(whole + fraction), exponent: Number(exponent) - fraction.length };
}

/** Whether the text is a number in decimal notation, as `Value.decimal` requires. */
export function isDecimal(text: string): boolean {
  return /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/.test(text);
}
