import { meta, type ModelObject, type PackageDescription, type Transaction } from "@orrery/client";
import { pb } from "@orrery/protocol";
import { expect, it } from "vitest";
import { ecore, failureOf, idOf, ITEMS, namesOf, publish, useRepositories } from "./items.js";

const newRepository = useRepositories();

/** Commits an object of the packages, and gives it as another session loads it. */
async function roundTrip(
  packages: PackageDescription[],
  create: (tx: Transaction) => ModelObject,
): Promise<{ loaded: ModelObject }> {
  const repository = await newRepository();
  const session = await repository.connect("ann");
  await session.registerPackages(packages);
  const tx = await session.openTransaction();
  (await tx.createResource("/sample")).contents.push(create(tx));
  await tx.commit();
  const view = await (await repository.connect("bob")).openView();
  return { loaded: (await view.getResource("/sample")).contents[0] as ModelObject };
}

it("META-1 a package is registered at run time, once, and open views can use it", async () => {
  const repository = await newRepository();
  const [ann, reader] = [await repository.edit("ann"), await repository.read()];
  const features = [{ name: "colour", type: ecore("EString") }];
  const added = {
    nsUri: "urn:test:added",
    name: "added",
    classes: [{ name: "Special", superTypes: ["urn:test:items#Item"], features }],
  };
  const first = await ann.session.registerPackages([ITEMS, added]);
  expect(first.registered).toEqual([added.nsUri]);
  expect(await ann.session.registerPackages([added])).toEqual({ position: first.position, registered: [] });
  await expect(ann.session.registerPackages([{ ...added, classes: [] }])).rejects.toMatchObject({
    code: "ALREADY_EXISTS",
  });
  ann.b.detail = ann.view.create("Special", { colour: "red" });
  await publish(ann, reader);
  expect(reader.b.detail.colour).toBe("red");
});

it("META-2 inheritance, nested and mutually referring packages, enums, data types and defaults work", async () => {
  const outer: PackageDescription = {
    nsUri: "urn:outer",
    name: "outer",
    classes: [
      { name: "Named", abstract: true, features: [{ name: "name", type: ecore("EString"), id: true }] },
      { name: "Sized", abstract: true, features: [{ name: "size", type: "urn:outer#Size", defaultLiteral: "large" }] },
      {
        name: "Box",
        superTypes: ["urn:outer#Named", "urn:outer#Sized"],
        features: [
          { name: "parts", type: "urn:inner#Part", upperBound: 2, containment: true, opposite: "box" },
          { name: "bound", type: "urn:outer#Bound" },
          { name: "scratch", type: ecore("EString"), transient: true },
        ],
      },
    ],
    dataTypes: [
      { name: "Size", literals: [{ name: "small" }, { name: "large", value: 1 }] },
      { name: "Bound", kind: pb.ValueKind.STRING },
    ],
  };
  const features = [{ name: "box", type: "urn:outer#Box", opposite: "parts", transient: true }];
  const superTypes = ["urn:outer#Named", "urn:outer#Sized"];
  const inner = {
    nsUri: "urn:inner",
    name: "inner",
    parent: "urn:outer",
    classes: [{ name: "Part", superTypes, features }],
  };
  const { loaded } = await roundTrip([inner, outer], (tx) => {
    const parts = ["p", "q"].map((name) => tx.create("Part", { name, size: "small" }));
    const box = tx.create("outer:Box", { name: "box", parts, bound: "*", scratch: "gone" });
    for (const edit of [() => tx.create("Named"), () => (box.size = "huge"), () => box.parts.push(tx.create("Part"))]) {
      expect(failureOf(edit).code).toBe("INVALID_ARGUMENT");
    }
    expect(box.scratch).toBe("gone");
    return box;
  });
  expect([loaded.name, loaded.size, loaded.bound, loaded.scratch]).toEqual(["box", "large", "*", null]);
  expect([namesOf(loaded.parts), loaded.parts[0].size, idOf(loaded.parts[0].box)]).toEqual([
    ["p", "q"],
    "small",
    idOf(loaded),
  ]);
});

it("META-2 a feature map keeps the order of its features' values, and contains their objects", async () => {
  const member = { upperBound: -1, group: "mixed", transient: true, derived: true };
  const features = [
    { name: "mixed", type: ecore("EFeatureMapEntry"), upperBound: -1 },
    { name: "words", type: ecore("EString"), allowsDuplicates: true, ...member },
    { name: "items", type: "urn:test:items#Item", containment: true, ...member },
  ];
  const { loaded } = await roundTrip(
    [{ nsUri: "urn:text", name: "text", classes: [{ name: "Text", features }] }],
    (tx) => {
      const text = tx.create("Text", { words: ["one"] });
      text.items.push(tx.create("Item", { name: "between" }));
      text.mixed.push({ feature: "words", value: "one" });
      return text;
    },
  );
  expect(loaded.mixed.map((entry: { feature: string }) => entry.feature)).toEqual(["words", "items", "words"]);
  expect([[...loaded.words], namesOf(loaded.items)]).toEqual([["one", "one"], ["between"]]);
  expect(meta(loaded.items[0]).container).toBe(loaded);
});

it("META-2 maps, keys and generic types work, and stay in the registered package", async () => {
  const [key, value] = [
    { name: "key", type: ecore("EString") },
    { name: "value", type: "Table" },
  ];
  const entries = { name: "entries", type: "Pair", upperBound: -1, containment: true, keys: ["key"] };
  const content = { name: "content", type: ecore("EJavaObject"), genericType: "T" };
  const classes = [
    { name: "Pair", features: [key, value] },
    { name: "Table", typeParameters: ["T"], features: [entries, content] },
  ];
  const { loaded } = await roundTrip([{ nsUri: "urn:tables", name: "tables", classes }], (tx) => {
    const table = tx.create("Table", { content: "any" });
    table.entries.push(tx.create("Pair", { key: "self", value: table }), tx.create("Pair", { key: "none" }));
    return table;
  });
  const pairs = [...loaded.entries].map((pair) => [pair.key, pair.value === loaded]);
  expect([Object.fromEntries(pairs), loaded.content]).toEqual([{ self: true, none: false }, "any"]);
  expect(meta(loaded).class.package.classes).toMatchObject([
    { name: "Pair" },
    { typeParameters: ["T"], features: [{ keys: ["key"] }, { genericType: "T" }] },
  ]);
});

it("META-3 every data type keeps its exact value", async () => {
  const samples: Record<string, unknown[]> = {
    EString: ["", null, "\0", "\uFEFFé😀\r\n"],
    EBoolean: [true, false],
    EByte: [-128, 127],
    EShort: [-32768, 32767],
    EInt: [-(2 ** 31), 2 ** 31 - 1],
    EIntegerObject: [0, null],
    ELong: [-(2n ** 63n), 2n ** 63n - 1n],
    EFloat: [Math.fround(0.1), -0, NaN],
    EDouble: [-0, 0, NaN, Infinity, -Infinity, Number.MIN_VALUE],
    EBigInteger: [-(10n ** 40n), 0n],
    EBigDecimal: ["1.50", "-1E+400"],
    EChar: ["\0", "\uD800"],
    EDate: [new Date(0), new Date(-1), new Date("9999-12-31T23:59:59.999Z")],
    EByteArray: [new Uint8Array(), Uint8Array.of(0, 255), null],
  };
  const values: Record<string, unknown> = {};
  const features = Object.entries(samples).flatMap(([type, list]) =>
    [list, ...list].map((value, index) => {
      values[`${type}${index}`] = value;
      return { name: `${type}${index}`, type: ecore(type), upperBound: value === list ? -1 : 1 };
    }),
  );
  const { loaded } = await roundTrip([{ nsUri: "urn:all", name: "all", classes: [{ name: "All", features }] }], (tx) =>
    tx.create("All", values),
  );
  for (const [name, value] of Object.entries(values)) {
    expect(Array.isArray(value) ? [...loaded[name]] : loaded[name], name).toEqual(value);
  }
});

it("META-4 a feature may have any name", async () => {
  const names = ["id", "constructor", "then", "__proto__", "toString", "class", "length"];
  const features = names.map((name) => ({ name, type: ecore("EString") }));
  const { loaded } = await roundTrip([{ nsUri: "urn:odd", name: "odd", classes: [{ name: "Odd", features }] }], (tx) =>
    tx.create("Odd", Object.fromEntries(names.map((name) => [name, `my ${name}`]))),
  );
  expect(names.map((name) => loaded[name])).toEqual(names.map((name) => `my ${name}`));
  expect((await Promise.resolve(loaded)) === loaded).toBe(true);
});
