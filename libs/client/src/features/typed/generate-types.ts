import { keepsText, Metamodel, type Class, type DataType, type Feature, type ValueKind } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { docComment, propertyName, quoted, Scope } from "./source-text.js";

const GEN_MODEL = "http://www.eclipse.org/emf/2002/GenModel";
const VALUE_TYPES: Record<ValueKind, string> = {
  string: "string",
  boolean: "boolean",
  byte: "number",
  short: "number",
  int: "number",
  long: "bigint",
  float: "number",
  double: "number",
  bigInteger: "bigint",
  bigDecimal: "string",
  char: "string",
  date: "globalThis.Date",
  bytes: "globalThis.Uint8Array",
  enum: "never",
  entry: "orrery.FeatureMapEntry",
  largeText: "orrery.LargeObject",
  largeBinary: "orrery.LargeObject",
};

/**
 * Returns the source of a TypeScript module that declares the types of packages.
 *
 * @param packages - The registered packages, as `session.listPackages` returns them.
 * @param uris - The namespace URIs of the packages to include, together with those that they use. The default is all.
 * @throws `NOT_FOUND` if one of the URIs is not among the packages.
 */
export function generateTypes(packages: readonly pb.Package[], uris: readonly string[] = []): string {
  const metamodel = Metamodel.EMPTY.with(packages);
  const chosen = uris.length > 0 ? withDependencies(metamodel, uris) : [...packages];
  // The packages are sorted by URI, so that the order of registration does not affect the output.
  return new TypeWriter(
    metamodel,
    chosen.sort((a, b) => (a.nsUri < b.nsUri ? -1 : 1)),
  ).write();
}

function withDependencies(metamodel: Metamodel, uris: readonly string[]): pb.Package[] {
  const needed = new Set(
    uris.map((uri) => {
      const found = metamodel.package(uri);
      if (found) return found;
      throw new OrreryError("NOT_FOUND", `No package is registered as "${uri}". See: orrery package list`);
    }),
  );
  for (const { classes } of needed) {
    for (const name of classes.flatMap((type) => [...type.superTypes, ...type.features.map((x) => x.type)])) {
      const owner = metamodel.package(name.slice(0, name.lastIndexOf("#")));
      if (owner) needed.add(owner);
    }
  }
  return [...needed];
}

class TypeWriter {
  private readonly namespaces = new Map<pb.Package, string>();
  private readonly names = new Map<Class | DataType, { namespace: string; name: string }>();

  constructor(
    private readonly metamodel: Metamodel,
    private readonly packages: readonly pb.Package[],
  ) {
    const outer = new Scope();
    for (const owner of packages) {
      const namespace = outer.identifier(owner.name);
      const inner = new Scope();
      this.namespaces.set(owner, namespace);
      for (const type of [...this.classesOf(owner), ...this.enumsOf(owner)]) {
        this.names.set(type, { namespace, name: inner.identifier(type.name) });
      }
    }
  }

  write(): string {
    // `$Packages` is declared separately, since inside `declare module` the module's exports would hide our names.
    const lines = [
      "// Written by `orrery codegen`. Do not edit it.",
      "/* eslint-disable */",
      'import type * as orrery from "orrery";',
      'import type { CLASSES } from "orrery";',
      ...this.packages.flatMap((owner) => ["", ...this.namespace(owner)]),
      "",
      ...block("interface $Packages", this.packages.flatMap(this.declaration)),
      "",
      ...block('declare module "orrery"', ["interface Packages extends $Packages {}"]),
    ];
    return `${lines.join("\n")}\n`;
  }

  private classesOf({ nsUri, classes }: pb.Package): Class[] {
    return classes.map(({ name }) => this.metamodel.class(`${nsUri}#${name}`) as Class);
  }

  private enumsOf({ nsUri, dataTypes }: pb.Package): DataType[] {
    const types = dataTypes.map(({ name }) => this.metamodel.dataType(`${nsUri}#${name}`) as DataType);
    return types.filter(({ kind }) => kind === "enum");
  }

  private ownName(type: Class | DataType): string | undefined {
    return this.names.get(type)?.name;
  }

  private fullName(type: Class | DataType | undefined): string | undefined {
    const known = type && this.names.get(type);
    return known && `${known.namespace}.${known.name}`;
  }

  private namespace(owner: pb.Package): string[] {
    const enums = this.enumsOf(owner).map((type) => {
      const literals = type.literals.map(({ name }) => quoted(name)).join(" | ");
      return `export type ${this.ownName(type)} = ${literals || "never"};`;
    });
    const classes = this.classesOf(owner).flatMap((type) => this.interface(type));
    const head = `export declare namespace ${this.namespaces.get(owner)}`;
    return [...docComment(owner.nsUri), ...block(head, [...enums, ...classes])];
  }

  private interface(type: Class): string[] {
    const isShown = (feature: Feature): boolean => type.feature(feature.name) === feature;
    // If two features have the same name, an object has the first. TypeScript would refuse to inherit both.
    const inherits = type.features.every((x) => this.typeOf(x) === this.typeOf(type.feature(x.name) as Feature));
    const superTypes = inherits ? [...new Set(type.superTypes)].map((superType) => this.fullName(superType)) : [];
    const features = type.features.filter((feature) => isShown(feature) && (!inherits || feature.owner === type));
    const lineage = new Set([type]);
    for (const member of lineage) for (const superType of member.superTypes) lineage.add(superType);
    const classes = [...lineage].map(({ qualifiedName }) => `${quoted(qualifiedName)}: true`).join("; ");
    const head = `export interface ${this.ownName(type)}${superTypes.length > 0 ? " extends " : ""}`;
    return [
      ...docComment(documentation(type.descriptor)),
      ...block(head + superTypes.join(", "), [
        `readonly [CLASSES]: { ${classes} };`,
        ...features.flatMap((feature) => this.property(feature)),
      ]),
    ];
  }

  private property(feature: Feature): string[] {
    const name = propertyName(feature.name);
    const type = this.typeOf(feature);
    const local = feature.stored || feature.group || feature.container ? "" : "(Not stored.) ";
    const members = feature.many
      ? [`get ${name}(): ${type};`, `set ${name}(values: readonly (${this.valueOf(feature)})[]);`]
      : [`${name}: ${type};`];
    return [...docComment(local + documentation(feature.descriptor)), ...members];
  }

  private typeOf(feature: Feature): string {
    const value = this.valueOf(feature);
    if (feature.many) return `orrery.ModelList<${value}>`;
    const nullable = feature.defaultValue === null || (feature.unsettable && !feature.dataType?.primitive);
    return nullable ? `${value} | null` : value;
  }

  private valueOf({ kind, targetClass, dataType }: Feature): string {
    const named = this.fullName(targetClass ?? dataType);
    if (named || kind === "reference") return named ?? "orrery.ModelObject";
    const plain = VALUE_TYPES[kind];
    const mayBeText = dataType && keepsText(dataType) && plain !== "string" && plain !== "boolean";
    return mayBeText ? `${plain} | orrery.UnparsedText` : plain;
  }

  private readonly declaration = (owner: pb.Package): string[] => {
    const types = this.classesOf(owner).map(
      (type) => `${propertyName(type.name)}: orrery.TypedClass<${this.fullName(type)}, ${type.abstract}>;`,
    );
    return block(`${quoted(owner.nsUri)}:`, [
      `nsUri: ${quoted(owner.nsUri)};`,
      `nsPrefix: ${quoted(owner.nsPrefix || owner.name)};`,
      ...block("types:", types),
    ]);
  };
}

function block(head: string, lines: readonly string[]): string[] {
  return [`${head} {`, ...lines.map((line) => `  ${line}`), "}"];
}

function documentation({ annotations }: { annotations: readonly pb.Annotation[] }): string {
  const details = annotations.filter(({ source }) => source === GEN_MODEL).flatMap((x) => x.details);
  return details.find(({ key }) => key === "documentation")?.value ?? "";
}
