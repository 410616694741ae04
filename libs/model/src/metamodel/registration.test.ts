import { pb } from "@orrery/protocol";
import { describe, expect, it } from "vitest";
import { ECORE_URI, FIRST_FREE_NUMBER } from "../core/built-in.js";
import { Metamodel } from "./metamodel.js";
import { preparePackages, withoutAnnotations } from "./registration.js";

type Given = Parameters<typeof pb.Package.fromPartial>[0];

const annotations = [{ source: "doc", details: [{ key: "text", value: "Hello" }] }];
const features = [
  { name: "title", type: "EString", annotations },
  { name: "size", type: "Size" },
];
const shop: Given = {
  nsUri: "urn:shop",
  name: "shop",
  annotations,
  classes: [{ number: 7, name: "Item", features }],
  dataTypes: [{ name: "Size", literals: [{ name: "S" }] }],
};

function prepare(metamodel: Metamodel, ...packages: Given[]): pb.Package[] {
  return preparePackages(
    metamodel,
    packages.map((given) => pb.Package.fromPartial(given)),
  );
}

describe("preparePackages", () => {
  const registered = Metamodel.EMPTY.with(prepare(Metamodel.EMPTY, shop).map((given) => withoutAnnotations(given)));

  it("META-1 qualifies type names, and gives numbers that are not taken", () => {
    const item = registered.requireClass("Item");
    expect(item.number).toBe(FIRST_FREE_NUMBER);
    expect(item.descriptor.features.map(({ type }) => type)).toEqual([`${ECORE_URI}#EString`, "urn:shop#Size"]);
    const added = prepare(registered, shop, { nsUri: "urn:more", name: "more", classes: [{ name: "Extra" }] });
    expect(added).toMatchObject([{ classes: [{ number: FIRST_FREE_NUMBER + 4 }] }]);
  });

  it("META-1 adds nothing for a known package, whatever its annotations and spelled-out defaults", () => {
    const classes = [{ name: "Item", features: features.map((feature) => ({ ...feature, upperBound: 1 })) }];
    expect(prepare(registered, { ...shop, nsPrefix: "shop", classes })).toEqual([]);
  });

  it("META-1 refuses another structure under a known URI, and says what differs", () => {
    const other = { ...shop, classes: [{ name: "Item", features: features.slice(1) }] };
    expect(() => prepare(registered, other)).toThrow(expect.objectContaining({ code: "ALREADY_EXISTS" }));
    expect(() => prepare(registered, other)).toThrow("Item.title is missing");
  });

  it.each<[string, Given[]]>([
    ["has no namespace URI", [{ name: "a" }]],
    ["has no name", [{ nsUri: "urn:a" }]],
    ["More than one package", [shop, shop]],
    ["is built in", [{ ...shop, nsUri: "urn:orrery:resource" }]],
    ["More than one type", [{ ...shop, classes: [{ name: "Size" }] }]],
    ["More than one feature", [{ ...shop, classes: [{ name: "Item", features: [...features, ...features] }] }]],
    ["needs the type Size", [{ ...shop, dataTypes: [] }]],
    ["inherits from itself", [{ ...shop, classes: [{ name: "Item", superTypes: ["Item"] }] }]],
    ["is nested in urn:none", [{ ...shop, parent: "urn:none" }]],
    ["is nested in itself", [{ ...shop, parent: "urn:shop" }]],
  ])("META-2 refuses with %j", (message, packages) => {
    expect(() => prepare(Metamodel.EMPTY, ...packages)).toThrow(message);
  });
});
