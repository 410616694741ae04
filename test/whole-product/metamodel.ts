/** A metamodel with every kind of feature, and the versions that a branch can be taken through. */
import type { EvolveOptions, PackageDescription } from "@orrery/client";

export const NS_URI = "urn:test:whole-product";

const many = { upperBound: -1 };
const member = { group: "mix", transient: true, derived: true };

const ITEM_FEATURES = [
  { name: "name", type: "EString" },
  { name: "title", type: "EString", lowerBound: 1 },
  { name: "count", type: "EInt" },
  { name: "note", type: "EString", unsettable: true, defaultLiteral: "none" },
  { name: "tags", type: "EString", ...many },
  { name: "steps", type: "EString", allowsDuplicates: true, ...many },
  { name: "bag", type: "EString", allowsDuplicates: true, unordered: true, unsettable: true, ...many },
  { name: "picks", type: "EString", upperBound: 2 },
  { name: "manual", type: "LargeText" },
  { name: "children", type: "Item", containment: true, opposite: "parent", ...many },
  { name: "parent", type: "Item", opposite: "children" },
  { name: "detail", type: "Item", containment: true },
  { name: "settings", type: "Setting", containment: true, keys: ["key"], ...many },
  { name: "badges", type: "Badge", containment: true, ...many },
  { name: "link", type: "Item" },
  { name: "links", type: "Item", unordered: true, ...many },
  { name: "next", type: "Item", opposite: "previous" },
  { name: "previous", type: "Item", opposite: "next" },
  { name: "owner", type: "Item", opposite: "owned" },
  { name: "owned", type: "Item", opposite: "owner", ...many },
  { name: "uses", type: "Item", opposite: "usedBy", ...many },
  { name: "usedBy", type: "Item", opposite: "uses", ...many },
  { name: "mix", type: "EFeatureMapEntry", allowsDuplicates: true, ...many },
  { name: "remarks", type: "EString", ...member, ...many },
  { name: "motto", type: "EString", ...member },
  { name: "pieces", type: "Item", containment: true, ...member, ...many },
];

/** What the oracles know of a feature. They never ask the product. */
export interface Shape {
  readonly many: boolean;
  readonly unique: boolean;
  readonly kind: "attribute" | "reference" | "containment" | "featureMap";
  readonly opposite?: string | undefined;
  readonly upperBound: number;
}

function shapeOf(feature: { type: string } & Record<string, unknown>): Shape {
  const bound = Number(feature.upperBound ?? 1);
  let kind: Shape["kind"] = feature.type === "Item" ? "reference" : "attribute";
  if (feature.containment) kind = "containment";
  if (feature.type === "EFeatureMapEntry") kind = "featureMap";
  const opposite = kind === "reference" ? (feature.opposite as string | undefined) : undefined;
  return {
    many: bound !== 1,
    unique: !feature.allowsDuplicates,
    kind,
    opposite,
    upperBound: bound < 0 ? Infinity : bound,
  };
}

const SHAPES = new Map<string, Shape>([
  ...ITEM_FEATURES.map((feature) => [feature.name, shapeOf(feature)] as const),
  ["readings", shapeOf({ type: "EString", allowsDuplicates: true, ...many })],
  ["contents", shapeOf({ type: "Item", containment: true, ...many })],
]);

export const shape = (feature: string): Shape => SHAPES.get(feature) ?? shapeOf({ type: "EString" });

/** Each version changes one thing, and states the migration from the one before. */
export const MIGRATIONS: readonly EvolveOptions[] = [
  {},
  { rename: { "Item.title": "heading" } },
  { convert: ["Gauge.readings"] },
  { keep: ["Gauge.size"] },
  {},
];

/** Only a Gauge has features that are migrated, so most edits can cross versions. */
export function packageAt(version: number): PackageDescription {
  const features = ITEM_FEATURES.map((x) => (x.name === "title" && version >= 1 ? { ...x, name: "heading" } : x));
  const gauge = [
    { name: "readings", type: version >= 2 ? "EInt" : "EString", allowsDuplicates: true, ...many },
    { name: "size", type: "Size" },
    { name: "weight", type: version >= 4 ? "EDouble" : "EFloat" },
  ];
  const sizes = version >= 3 ? ["XS", "S", "M", "L"] : ["S", "M", "L"];
  const text = (name: string) => ({ name, type: "EString" });
  return {
    nsUri: NS_URI,
    name: "whole",
    classes: [
      { name: "Item", features },
      { name: "Gauge", superTypes: ["Item"], features: gauge },
      { name: "Setting", features: [text("key"), text("value")] },
      { name: "Badge", features: [text("name"), { ...text("code"), id: true }] },
    ],
    dataTypes: [{ name: "Size", literals: sizes.map((name, value) => ({ name, value })) }],
  };
}

/** The oracles call a feature by its first name in every version. */
export const firstName = (feature: string): string => (feature === "heading" ? "title" : feature);
