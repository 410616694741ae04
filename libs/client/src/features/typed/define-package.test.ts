import { Metamodel, preparePackages } from "@orrery/model";
import { expect, test } from "vitest";
import { createObject } from "../../objects/instance.js";
import { definePackage } from "./define-package.js";
import type { ClassDefinition } from "./definition.js";
import { cast, isA } from "./guards.js";

const shop = definePackage({
  uri: "urn:test:shop",
  name: "shop",
  enums: { Size: ["S", "M"] },
  classes: {
    Named: { abstract: true, features: { ["__proto__"]: "string" } },
    Shelf: { extends: ["Named"], features: { items: { type: "Item[]", contains: true } } },
    Item: {
      extends: ["Named"],
      features: {
        shelf: { type: "Shelf", opposite: "items" },
        size: "Size",
        count: "int",
        weight: { type: "double", optional: true },
        serial: { type: "long", default: 2n ** 60n },
        made: { type: "date", default: new Date(1234) },
        label: { type: "string", default: "" },
        manual: "largeText",
        prices: { type: "int[]", duplicates: true },
      },
    },
  },
});
const metamodel = Metamodel.EMPTY.with(preparePackages(Metamodel.EMPTY, [shop]));
const create = (name: string, values = {}) => createObject(metamodel.requireClass(name), values);

test("a defined package has inheritance, enums, containment, opposites and defaults", () => {
  const item = create(shop.types.Item, { ["__proto__"]: "tin", prices: [1, 1] });
  const shelf = create("Shelf", { items: [item] });
  expect(item.shelf).toBe(shelf);
  expect([item.__proto__, item.size, item.count, item.weight, item.label]).toEqual(["tin", "S", 0, null, ""]);
  expect([item.serial, item.made, [...item.prices]]).toEqual([2n ** 60n, new Date(1234), [1, 1]]);
  expect(create("Item", { manual: "Open it" }).manual.size).toBe(7);
  expect(() => create("Named")).toThrow("abstract");
});

test("isA and cast know a class by any of its names, and by those of its supertypes", () => {
  const item = create("Item");
  for (const name of ["Item", "shop:Named", shop.types.Named]) expect(cast(item, name)).toBe(item);
  expect([isA(item, "Shelf"), isA(null, "Item"), isA({}, "Item")]).toEqual([false, false, false]);
  expect(() => cast(item, "Shelf")).toThrow(/^Item .* is no Shelf/);
});

test.each<[ClassDefinition["features"], string]>([
  [{ a: "constructor" }, 'A.a has the unknown type "constructor"'],
  [{ a: { type: "int", default: 1.5 } }, "The default of A.a does not fit"],
  [{ a: { type: "E", default: "z" } }, "Write one of: x"],
  [{ a: { type: "int[]", default: 1 } }, "cannot have a default"],
  [{ a: { type: "int", contains: true } }, "Only a feature that holds objects"],
  [{ a: { type: "A", opposite: "b" } }, "Define A.b here"],
  [{ a: { type: "A", opposite: "c" }, b: { type: "A", opposite: "c" }, c: "A" }, "opposite of both"],
  [{ a: { type: "A[]", contains: true, opposite: "b" }, b: "A[]" }, "one container"],
])("the features %j are refused", (features, advice) => {
  const definition = { uri: "urn:a", name: "a", enums: { E: ["x"] }, classes: { A: { features } } };
  expect(() => definePackage(definition as never)).toThrow(advice);
});
