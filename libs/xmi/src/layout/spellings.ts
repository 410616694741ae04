/** The ways in which tools spell numbers, booleans and dates. A recipe says how, and holds nothing of the value. */
import { formatValue, parseValue, type DataType, type Value } from "@orrery/model";

export type SpellingAspect = "real" | "boolean" | "date";

/** Reals as JavaScript writes them, without `.0`; booleans as 1 and 0. */
const SHORT = "short";
/** A date's recipe is the length of its local time, and then its zone as it is written. */
const DATE_RECIPE = /^(10|16|19|23)(Z|([+-])(\d\d):?(\d\d))?$/;
const DATE_TEXT = /^(\d{4}-\d\d-\d\d(?:T\d\d:\d\d(?::\d\d(?:\.\d{3})?)?)?)(.*)$/;

export function spellingAspectOf({ kind }: DataType): SpellingAspect | undefined {
  if (kind === "float" || kind === "double") return "real";
  return kind === "boolean" || kind === "date" ? kind : undefined;
}

/** White space around a number or a date in an element is no part of it. */
export function withoutPadding({ kind }: DataType, text: string): string {
  return kind === "string" || kind === "char" || kind === "enum" ? text : text.trim();
}

/** The recipes that give this text. The empty one is EMF's. */
export function recipesFor(type: DataType, value: Value, text: string): string[] {
  const [, local = "", zone = ""] = (type.kind === "date" && DATE_TEXT.exec(text)) || [];
  const other = type.kind === "date" ? `${local.length}${zone}` : SHORT;
  const recipes = other === "23+0000" ? [""] : ["", other];
  return recipes.filter((recipe) => spell(type, value, recipe) === text);
}

/** Where the recipe would lose something of the value, it is spelled as EMF does. */
export function spell(type: DataType, value: Value, recipe: string): string {
  const usual = formatValue(type, value);
  if (recipe === "" || typeof value === "string") return usual;
  if (typeof value === "boolean") return recipe === SHORT ? String(Number(value)) : usual;
  if (typeof value !== "number") return usual;
  if (type.kind !== "date") return recipe === SHORT && !Object.is(value, -0) ? String(Number(usual)) : usual;
  const [, length, zone = "", sign, hours = 0, minutes = 0] = DATE_RECIPE.exec(recipe) ?? [];
  if (length === undefined || !/^\d{4}-/.test(usual)) return usual;
  const shift = (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  // EMF ignores a zone that is not written exactly as it does, so the time may be local or not.
  const texts = [value + shift, value].map((time) => formatValue(type, time).slice(0, Number(length)) + zone);
  return texts.find((text) => DATE_TEXT.test(text) && parseValue(type, text) === value) ?? usual;
}

export function isValueOf(type: DataType, text: string): boolean {
  try {
    parseValue(type, text);
    return true;
  } catch {
    return false;
  }
}
