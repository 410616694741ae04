/**
 * The ways in which tools spell numbers, booleans and dates. A recipe describes a spelling, independent of any value.
 */
import { formatValue, parseValue, type DataType, type Value } from "@orrery/model";

export type SpellingAspect = "real" | "boolean" | "date";

/** The recipe that writes reals as JavaScript does, without `.0`, and booleans as 1 and 0. */
const SHORT = "short";
/** A date's recipe is the length of its local time, and then its zone as it is written. */
const DATE_RECIPE = /^(10|16|19|23)(Z|([+-])(\d\d):?(\d\d))?$/;
/** The smallest step, in milliseconds, that a local time of each length can show. */
const DATE_UNITS: Partial<Record<string, number>> = { 10: 86_400_000, 16: 60_000, 19: 1000, 23: 1 };
/** Between these two dates, Java's calendar is the Gregorian one and a year has four digits. */
const FIRST_PLAIN_DATE = Date.UTC(1600, 0);
const LAST_PLAIN_DATE = Date.UTC(9999, 0);
const DATE_TEXT = /^(\d{4}-\d\d-\d\d(?:T\d\d:\d\d(?::\d\d(?:\.\d{3})?)?)?)(.*)$/;

export function spellingAspectOf({ kind }: DataType): SpellingAspect | undefined {
  if (kind === "float" || kind === "double") return "real";
  return kind === "boolean" || kind === "date" ? kind : undefined;
}

/** Trims an element's text, unless white space is significant for the type. */
export function withoutPadding({ kind }: DataType, text: string): string {
  return kind === "string" || kind === "char" || kind === "enum" ? text : text.trim();
}

/** Returns the recipes that produce this text. The empty recipe is EMF's spelling. */
export function recipesFor(type: DataType, value: Value, text: string): string[] {
  let recipes = ["", SHORT];
  if (type.kind === "date") {
    const [, local, zone] = DATE_TEXT.exec(text) ?? [];
    const isUsual = local === undefined || (local.length === 23 && zone === "+0000");
    recipes = [isUsual ? "" : `${local.length}${zone}`];
  }
  return recipes.filter((recipe) => spell(type, value, recipe) === text);
}

/** Spells a value by a recipe. If the recipe would lose information, the value is spelled as EMF does. */
export function spell(type: DataType, value: Value, recipe: string): string {
  if (type.kind === "date" && typeof value === "number") return spellDate(value, recipe) ?? formatValue(type, value);
  const usual = formatValue(type, value);
  if (recipe !== SHORT || Object.is(value, -0)) return usual;
  if (typeof value === "boolean") return String(Number(value));
  return typeof value === "number" ? String(Number(usual)) : usual;
}

function spellDate(time: number, recipe: string): string | undefined {
  const [, length = "", zone = "", sign, hours, minutes] = DATE_RECIPE.exec(recipe) ?? [];
  const unit = DATE_UNITS[length];
  if (unit === undefined || time % unit !== 0 || time < FIRST_PLAIN_DATE || time > LAST_PLAIN_DATE) return undefined;
  // EMF ignores a zone unless it follows milliseconds and has no colon.
  const isZoned = unit === 1 && sign !== undefined && !zone.includes(":");
  const shift = isZoned ? (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000 : 0;
  return new Date(time + shift).toISOString().slice(0, Number(length)) + zone;
}

export function isValueOf(type: DataType, text: string): boolean {
  try {
    parseValue(type, text);
    return true;
  } catch {
    return false;
  }
}
