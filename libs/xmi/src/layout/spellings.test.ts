import { ECORE_DATA_TYPES, parseValue, type DataType } from "@orrery/model";
import fc from "fast-check";
import { expect, test } from "vitest";
import { recipesFor, spell } from "./spellings.js";

const typeNamed = (name: string) => ECORE_DATA_TYPES.get(name) as DataType;
const DATES = [
  "2024-05-17",
  "2024-05-17T09:30",
  "2024-05-17T09:30:15Z",
  "2024-05-17T09:30:15.250-0330",
  "2024-05-17T09:30:15.250+02:00",
];

test.for([...DATES.map((text) => ["EDate", text]), ["EDouble", "4"], ["EFloat", "1e-7"], ["EBoolean", "1"]])(
  "XMI-8 the %s %s teaches a recipe that spells it again",
  ([name, text]) => {
    const type = typeNamed(name);
    const value = parseValue(type, text);
    expect(recipesFor(type, value, text).map((recipe) => spell(type, value, recipe))).toEqual([text]);
  },
);

test("XMI-8 no recipe changes a value", () => {
  const date = typeNamed("EDate");
  const double = typeNamed("EDouble");
  const recipes = DATES.flatMap((text) => recipesFor(date, parseValue(date, text), text));
  const time = fc
    .tuple(fc.integer({ min: -1e14, max: 3e14 }), fc.constantFrom(1, 1000, 86_400_000))
    .map(([ms, unit]) => ms - (ms % unit));
  const property = fc.property(time, fc.constantFrom(...recipes), fc.double(), (ms, recipe, real) => {
    expect(parseValue(date, spell(date, ms, recipe))).toBe(ms);
    expect(parseValue(double, spell(double, real, "short"))).toBe(real);
  });
  fc.assert(property, { seed: 7436, numRuns: 500 });
});
