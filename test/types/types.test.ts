import { readFileSync } from "node:fs";
import { join } from "node:path";
import { connect, generateTypes, type PackageDescription } from "@orrery/client";
import { Metamodel, preparePackages } from "@orrery/model";
import { pb } from "@orrery/protocol";
import ts from "typescript";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { modelsFolder, startOrrery, unless, type Orrery } from "../harness/index.js";
import { createProject, type Project } from "./compile.js";
import { lending, library } from "./library.js";

const DEFINITION = readFileSync(new URL("library.ts", import.meta.url), "utf8");
const DECLARED = `${DEFINITION}
  declare module "orrery" {
    interface Packages { library: typeof library; lending: typeof lending }
  }`;
const HEAD = `
  import * as orrery from "orrery";
  declare const tx: orrery.Transaction;
  export type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
  export function typeOf<Actual>(_value: Actual) {
    return { is<Expected>(..._proof: Same<Actual, Expected> extends true ? [] : [never]): void {} };
  }`;

const USE_LIBRARY = `${HEAD}
  const writer = tx.create("Writer", { name: "Lem" });
  const book = tx.create("Book", { title: "Solaris", pages: 204, tags: ["sea"], genre: "Novel", author: writer });
  typeOf(book.title).is<string | null>();
  typeOf(book.language).is<string>();
  typeOf(book.pages).is<number>();
  typeOf(book.rating).is<number | null>();
  typeOf(book.copies).is<bigint>();
  typeOf(book.genre).is<"Novel" | "Mystery">();
  typeOf(book.tags).is<orrery.ModelList<string>>();
  typeOf(book.about).is<orrery.ModelObject | null>();
  typeOf(book.cover).is<orrery.LargeObject | null>();
  typeOf(book.library?.since).is<Date | null | undefined>();
  typeOf(book.author?.books[0].related[0].pages).is<number | undefined>();
  typeOf(tx.create("lib:Book").pages).is<number>();
  typeOf(tx.create("urn:test:library#Book").pages).is<number>();
  typeOf(tx.create("lending:Reader").card).is<string | null>();
  tx.create("Loan", { book, wishes: [book], since: new Date() }).wishes.move(0, 0);
  export const named: orrery.Instance<"Named"> = writer;
  book.about = writer;
  orrery.meta(book).remove();

  const resource = await tx.getResource("/a");
  resource.contents.push(book, resource.create("Stamp"));
  const [root] = resource.contents;
  if (orrery.isA(root, "Library")) {
    typeOf(root.name).is<string | null>();
    // @ts-expect-error
    void root.pages;
  }
  typeOf(resource.contents.filter((object) => orrery.isA(object, "Book"))[0].pages).is<number>();
  typeOf((await tx.query.instances("Named"))[0].name).is<string | null>();
  typeOf(orrery.cast(root, "Named").name).is<string | null>();
  typeOf(tx.create("OfAnotherPackage", { any: 1 })).is<orrery.ModelObject>();
  typeOf(tx.create(String(book.title), { any: 1 })).is<orrery.ModelObject>();
${wrong(
  'book.pages = "many"',
  "book.pages = null",
  "void book.page",
  'book.genre = "Poem"',
  "book.tags.push(1)",
  "book.author = book",
  'tx.create("Book", { page: 1 })',
  'tx.create("Book", { pages: "1" })',
  'tx.create("Book", { tags: "sea" })',
  'resource.create("Book", { pages: "1" })',
  'tx.create("Stamp", { name: "x" })',
  'tx.create("Named")',
  'tx.create("Reader")',
  'tx.create("Loan", { book: writer })',
  'writer.books.push(tx.create("Boook"))',
  'void (tx.create("Critic") satisfies orrery.Instance<"lib:Reader">)',
)}`;

function wrong(...statements: string[]): string {
  return statements.map((statement) => `// @ts-expect-error\n${statement};`).join("\n");
}

function typesOf(...packages: PackageDescription[]): string {
  return generateTypes(preparePackages(Metamodel.EMPTY, packages.map(pb.Package.fromPartial)));
}

let orrery: Orrery;
let project: Project;
beforeAll(async () => {
  project = createProject();
  orrery = await startOrrery();
});
afterAll(async () => {
  project.remove();
  await orrery.stop();
});

test("what the public calls take and give can be named, and the package's own parts cannot", () => {
  const main = `${HEAD}
    declare const operator: orrery.Operator;
    typeOf(await tx.session.listPackages()).is<orrery.Package[]>();
    typeOf(await operator.status()).is<orrery.ServerStatus>();
    typeOf(await operator.listRepositories()).is<orrery.RepositoryInfo[]>();
    export type Named = [orrery.EventKind, orrery.LockEvents, orrery.LoginOptions, orrery.TokenOptions, orrery.ValueKind];
    ${wrong("orrery.ContentDigest", "orrery.contentPieces")}`;
  expect(project.compile({ "main.ts": main })).toEqual([]);
});

test("without types, any class, feature and value compiles", () => {
  const main = `${HEAD}
    const book = tx.create("Book", { anything: 1 });
    typeOf(book).is<orrery.ModelObject>();
    book.pages = book.other.list[0];`;
  expect(project.compile({ "main.ts": main })).toEqual([]);
});

test("codegen writes types under which a wrong class, feature or value is a compile error", async () => {
  const session = await connect(orrery.url);
  await session.registerPackages([library, lending, { nsUri: "urn:test:other", name: "other" }]);
  await session.close();
  const out = join(project.folder, "new folder/model.ts");
  const [written, printed, unknown] = await Promise.all([
    orrery.cli(["codegen", "urn:test:lending", "--out", out]),
    orrery.cli(["codegen"]),
    orrery.cli(["codegen", "urn:test:nothing"]),
  ]);
  expect(written).toMatchObject({ status: 0 });
  expect(readFileSync(out, "utf8")).toBe(typesOf(lending, library));
  expect(printed.stdout).toContain("urn:test:other");
  expect(unknown).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining("urn:test:nothing") });
  const main = `${USE_LIBRARY}\nbook.tags = ["a"];`;
  expect(project.compile({ "model.ts": printed.stdout, "main.ts": main })).toEqual([]);
});

test("a package defined in TypeScript gives the same checks with nothing generated", () => {
  expect(project.compile({ "library.ts": DECLARED, "main.ts": USE_LIBRARY })).toEqual([]);
});

test("the typed example compiles", () => {
  const example = readFileSync("examples/typed-metamodel.ts", "utf8");
  expect(project.compile({ "main.ts": example })).toEqual([]);
});

test("defined and generated types can stand for each other, and typed classes need no declaration", () => {
  const main = `${HEAD}
    import { library } from "./library.js";
    import type { lib } from "./model.js";
    export const generated: lib.Book = tx.create(library.types.Book, { pages: 1 });
    export const defined: orrery.Instance<typeof library.types.Book> = generated;
    ${wrong('tx.create(library.types.Book, { pages: "1" })', "tx.create(library.types.Named)")}
    ${wrong('orrery.definePackage({ uri: "u", name: "n", classes: { A: { features: { b: "Bee" } } } })')}
    ${wrong('orrery.definePackage({ uri: "u", name: "n", classes: { A: { extends: ["Bee"] } } })')}
    ${wrong('orrery.definePackage({ uri: "u", name: "n", classes: { A: { features: { b: { type: "A", contain: true } } } } })')}`;
  expect(project.compile({ "library.ts": DEFINITION, "model.ts": typesOf(library), "main.ts": main })).toEqual([]);
});

test.each([
  ["generated", () => typesOf(library, lending)],
  ["defined", () => DECLARED],
])("an editor completes the classes and features of a %s package", (_, types) => {
  const offered = (code: string): string[] =>
    project.completions({
      "model.ts": types(),
      "main.ts": `declare const tx: import("orrery").Transaction; ${code}; export {};`,
    });
  expect(offered('tx.create("|")')).toEqual(expect.arrayContaining(["Book", "lending:Reader"]));
  expect(offered('tx.create("Writer", { | })')).toEqual(["books", "name"]);
  expect(offered('tx.create("Writer").|')).toEqual(["books", "name"]);
});

test("META-4: any name has a type, and no text of a metamodel becomes code", () => {
  const attack = '*/ "; } } process.exit(1); /* \\ \n\u2028 `${x}` // @ts-nocheck';
  const names = ["constructor", "__proto__", "then", "toString", "new", "get", "class", "a-b", "0", "größe", attack];
  const classNames = ["string", "Date", "orrery", "Packages", "a-b", "a_b", "a.b", "1st", "default", "𝒜", "__proto__"];
  const annotations = [
    { source: "http://www.eclipse.org/emf/2002/GenModel", details: [{ key: "documentation", value: attack }] },
  ];
  const odd = (nsUri: string, name: string): PackageDescription => ({
    nsUri,
    name,
    dataTypes: [{ name: "enum", literals: [{ name: attack }] }],
    classes: [
      { name: "One", annotations, features: names.map((name) => ({ name, type: "EInt", annotations })) },
      { name: "Many", features: names.map((name) => ({ name, type: "enum", upperBound: -1 })) },
      { name: "Both", superTypes: ["One", "Many"] },
      ...[...classNames, attack].map((name) => ({ name, features: [{ name: "day", type: "EDate" }] })),
    ],
  });
  const generated = typesOf(
    odd("urn:a", "same"),
    odd(`urn:b#${attack}`, "same"),
    ...["orrery", "globalThis", "Packages", "this", attack].map((name, index) => odd(`urn:${index}`, name)),
  );
  const main = `${HEAD}
    const one = tx.create("urn:a#One", { then: 1, ["__proto__"]: 2 });
    ${names.map((name) => `typeOf(one[${JSON.stringify(name)}]).is<number>();`).join("\n")}
    ${classNames.map((name) => `typeOf(tx.create("urn:a#${name}").day).is<Date | null>();`).join("\n")}
    typeOf(tx.create("urn:a#Both", { constructor: 1 }).constructor).is<number>();
    typeOf(tx.create("urn:a#Many", {}).constructor[0]).is<${JSON.stringify(attack)}>();
    ${wrong('tx.create("urn:a#One", { constructor: "x" })', 'tx.create("same:One")')}`;
  expect(project.compile({ "model.ts": generated, "main.ts": main })).toEqual([]);
  const emitted = ts.transpile(generated, { removeComments: true, module: ts.ModuleKind.ESNext });
  expect(emitted.trim()).toBe("export {};");
});

describe.skipIf(unless(modelsFolder, "ORRERY_TEST_MODELS names the sample models"))("real metamodels", () => {
  async function generated(sample: string): Promise<string> {
    const url = await orrery.createRepository();
    await orrery.cli(["package", "register", join(modelsFolder as string, sample, "metamodel")], { url });
    return (await orrery.cli(["codegen"], { url })).stdout;
  }

  test("the types of UML compile in strict mode, and refuse a wrong feature or value", async () => {
    const main = `${HEAD}
      import type { uml } from "./model.js";
      const property = tx.create("Property", { name: "id", aggregation: "composite" });
      const type = tx.create("uml:Class", { name: "Order", isAbstract: true, ownedAttribute: [property] });
      export const element: uml.NamedElement = type;
      typeOf(type.isAbstract).is<boolean>();
      export const unparsed = tx.create("LiteralInteger", { value: 3 }).value === "*";
      ${wrong("type.name = 1", "type.nome", 'type.isAbstract = "yes"', "type.ownedAttribute.push(type)")}
      ${wrong('property.aggregation = "strong"', 'tx.create("LiteralInteger", { value: "1" })')}`;
    expect(project.compile({ "model.ts": await generated("uml-model"), "main.ts": main })).toEqual([]);
  });

  test("the types of Capella compile in strict mode, and refuse a wrong feature or value", async () => {
    const main = `${HEAD}
      const part = tx.create("LogicalComponent", { name: "Engine", actor: false });
      part.ownedLogicalComponents.push(tx.create("LogicalComponent"));
      ${wrong("part.actor = 1", "part.actress", 'part.ownedLogicalComponents.push(tx.create("PhysicalComponent"))')}`;
    expect(project.compile({ "model.ts": await generated("capella-fragments"), "main.ts": main })).toEqual([]);
  });
});
