import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { meta, resolveObject, type Session } from "@orrery/client";
import { exportFiles, importFiles, registerMetamodels } from "@orrery/files";
import { LIMITS } from "@orrery/protocol";
import { beforeEach, describe, expect, test } from "vitest";
import { emfCheck, run, temporaryFolder, unless } from "../harness/index.js";
import {
  FIXTURES,
  MAIN,
  metamodels,
  MODEL,
  NAMESPACES,
  NORTH,
  originals,
  saved,
  shop,
  useRepositories,
  type Repository,
} from "./shops.js";

const newRepository = useRepositories();
let session: Session;
let exported: Repository["exported"];
beforeEach(async () => void ({ session, exported } = await newRepository()));

describe("XMI-1", () => {
  test("files in EMF's own form come back letter for letter, together or alone", async () => {
    await importFiles(session, { files: [MODEL], metamodels, to: "/a/b" });
    expect(await exported("/a")).toEqual(originals(MAIN, NORTH));
    expect(await exported(`/a/b/${MAIN}`)).toEqual(originals(MAIN));
    expect(await exported(`/a/b/${NORTH}`)).toEqual(originals(NORTH));
  });

  test.skipIf(unless(emfCheck, "ORRERY_TEST_EMF_CHECK"))("EMF agrees (needs ORRERY_TEST_EMF_CHECK)", async () => {
    const out = temporaryFolder();
    await importFiles(session, { files: [MODEL], metamodels });
    await exportFiles(session, { path: "/", out });
    expect(await run(emfCheck as string, ["same", FIXTURES, out])).toMatchObject({ status: 0 });
  });

  test("imported objects have their values and both ends, and are found by every form of fragment", async () => {
    await importFiles(session, { files: [MODEL], metamodels });
    const view = await session.openView();
    await view.getResource(NORTH);
    const tea = await resolveObject(view, "/main.shop#//@items[name='green%20tea']");
    expect([tea.serial, tea.note, meta(tea).isSet("stock")]).toEqual([9007199254740993n, null, true]);
    const acme = await resolveObject(view, "main.shop#acme");
    const products = [...(acme.products as Iterable<{ name: string }>)];
    expect(products.map(({ name }) => name)).toEqual(["pot", "green tea", "cup", "kettle"]);
    for (const address of ["main.shop#pot", "main.shop#/0/@items.1", meta(products[0] as object).id]) {
      expect((await resolveObject(view, address)).name).toBe("pot");
    }
    expect((await resolveObject(view, "main.shop#//@sample.0")).name).toBe("spoon");
    await expect(resolveObject(view, "main.shop#//@items.9")).rejects.toMatchObject({ code: "NOT_FOUND" });
  });

  test("a value that only generated code can parse is kept as written", async () => {
    const text = shop('  <items limit="*"/>\n  <items limit="3"/>');
    await importFiles(session, { files: [saved("a.shop", text)], metamodels });
    expect(await exported("/")).toEqual([text]);
    const { items } = await resolveObject(await session.openView(), "a.shop#/");
    expect(Array.from(items as Iterable<{ limit: unknown }>, ({ limit }) => limit)).toEqual(["*", 3]);
  });

  test("a repeat in a unique list is held once, with a warning, and exported as written until the list is edited", async () => {
    const sizes = [1, 1, 2].map((size) => `    <sizes>${size}</sizes>\n`).join("");
    const text = shop(`  <items xmi:id="a">\n${sizes}  </items>\n  <branches offers="a a"/>`);
    const files = [saved("a.shop", text)];
    const { warnings } = await importFiles(session, { files, metamodels });
    expect(warnings.map(({ line, message }) => [line, message.split(" ")[0]])).toEqual([
      [3, "sizes"],
      [8, "offers"],
    ]);
    expect(await exported("/")).toEqual([text]);
    expect(await importFiles(session, { files })).toMatchObject({ committed: false });

    const transaction = await session.openTransaction();
    const list = (await resolveObject(transaction, "a.shop#a")).sizes as number[];
    expect([...list]).toEqual([1, 2]);
    list.push(3);
    await transaction.commit();
    expect((await exported("/"))[0]?.match(/(?<=<sizes>)\d/g)).toEqual(["1", "2", "3"]);
  });

  test("of several objects in a single-valued reference the last counts, as in EMF, with a warning", async () => {
    const makers = '  <makers code="a"/>\n  <makers code="b" products="i"/>';
    const body = `<items xmi:id="i" maker="a b"/>${makers}<flagship name="old"><part maker="a"/></flagship><flagship name="new"/>`;
    const { warnings, objects } = await importFiles(session, { files: [saved("a.shop", shop(body))], metamodels });
    expect([warnings.length, objects]).toEqual([2, 5]);
    expect(await exported("/", { canonical: true })).toEqual([
      shop(`  <items xmi:id="i" maker="b"/>\n${makers}\n  <flagship name="new"/>`),
    ]);
  });

  test("an .ecore file is a model too, and its children go by name", async () => {
    await importFiles(session, { files: metamodels });
    expect((await resolveObject(await session.openView(), "shop.ecore#//Item/maker")).name).toBe("maker");
    expect((await exported("/"))[0]).toContain('eType="#//Maker" eOpposite="#//Maker/products"');
  });

  test("a very deep tree comes back, and one beyond the limit is refused with its place", async () => {
    const deep = (depth: number): string[] => [
      saved("deep.shop", shop("<branches>".repeat(depth) + "</branches>".repeat(depth))),
    ];
    const attempt = importFiles(session, { files: deep(LIMITS.nesting), metamodels });
    await expect(attempt).rejects.toMatchObject({ code: "LIMIT_EXCEEDED", problems: [{ line: 3 }] });
    await importFiles(session, { files: deep(LIMITS.nesting - 2), metamodels });
    expect((await exported("/"))[0]?.match(/<branches/g)).toHaveLength(LIMITS.nesting - 2);
  });
});

describe("XMI-2", () => {
  test("many files are one commit, and what stays unresolved is reported", async () => {
    const result = await importFiles(session, { files: [MODEL], metamodels, comment: "Shops" });
    expect(result).toMatchObject({ resources: [`/${MAIN}`, `/${NORTH}`], objects: 10 });
    expect(result.unresolved).toEqual([{ file: join(MODEL, NORTH), line: 10, column: 5, uri: "gone.shop#x" }]);
    const commits = [];
    for await (const { position, comment } of session.history()) commits.push([position, comment]);
    expect(commits.filter(([, comment]) => comment === "Shops")).toEqual([[result.position, "Shops"]]);
  });

  test.for([
    [MAIN, NORTH],
    [NORTH, MAIN],
  ])("references resolve against the repository: %s, then %s", async (names) => {
    await registerMetamodels(session, metamodels);
    for (const name of names)
      await importFiles(session, { files: [join(MODEL, name)], to: name === MAIN ? "/" : "/more" });
    const view = await session.openView();
    const [main, north] = [await resolveObject(view, `${MAIN}#/`), await resolveObject(view, `${NORTH}#/0`)];
    if (names[0] === MAIN) expect((await resolveObject(view, `${NORTH}#/0/@items.0/@maker`)).code).toBe("acme");
    expect(meta(north).container === main).toBe(true);
    expect(await exported("/")).toEqual(originals(MAIN, NORTH));
  });

  test("links to the elements of Ecore and of registered packages are not reported, unless there is no such element", async () => {
    expect((await importFiles(session, { files: metamodels, metamodels })).unresolved).toEqual([]);
    const uris = ["urn:example:shop#//Item", "../x/model/Ecore.ecore#//EInt", "urn:example:shop#//Nothing"];
    const file = saved("a.shop", shop(uris.map((uri) => `<offers href="${uri}"/>`).join("")));
    expect((await importFiles(session, { files: [file] })).unresolved).toMatchObject([{ uri: uris[2] }]);
  });
});

describe("XMI-3", () => {
  const body = '  <items name="é €">\n    <tags>a</tags>\n    <tags>b</tags>\n  </items>';
  const plain = shop(body);
  const windows1252 = Buffer.from(shop(body, "windows-1252").replace("€", "\x80"), "latin1");
  const otherPrefixes = `<Shop xmlns="urn:example:shop" xmlns:x="http://www.omg.org/spec/XMI/20131001" x:version="2.5">
    <x:Extension><anything/></x:Extension><items x:type="Item" name="é €" tags="a b"/></Shop>`;

  test.for<[string, string | Uint8Array]>([
    ["with a mark.xmi", `\ufeff${plain}`],
    ["utf-16le.xmi", Buffer.from(`\ufeff${shop(body, "UTF-16")}`, "utf16le")],
    ["utf-16be.xmi", Buffer.from(`\ufeff${shop(body, "UTF-16")}`, "utf16le").swap16()],
    ["code page é.txt", windows1252],
    ["crlf", plain.replaceAll("\n", "\r\n")],
    ["packed.xmi.gz", gzipSync(plain)],
    ["prefixes.xmi", otherPrefixes],
    [
      "elements.xmi",
      shop('<!-- c --><items tags="a"><name><![CDATA[é]]> <!-- c -->&#8364;</name><tags>b</tags></items>'),
    ],
  ])("%s reads the same", async ([name, content]) => {
    await importFiles(session, { files: [saved(name, content)], metamodels });
    expect(await exported(name.replace(".gz", ""), { canonical: true })).toEqual([plain]);
  });

  const external = '<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]>\n';
  test.for<[string, string, number, string]>([
    ["a missing metamodel", plain.replace("urn:example:shop", "urn:other"), 2, "urn:other is not registered"],
    ["an unknown feature", shop('<items name="a"\n  colour="red"/>'), 4, 'no feature "colour"'],
    ["a bad value", shop('<items stock="many"/>'), 3, '"many" is not a value'],
    ["a child of the wrong class", shop('<items xmi:type="shop:Maker"/>'), 3, "not a Maker"],
    ["a dangling id", shop('<items maker="nobody"/>'), 3, '"nobody", which is not in the file'],
    ["a list beyond its upper bound", shop('<items sizes="1 2 3 4 5"/>'), 3, "at most 4 values"],
    ["a cut-off file", plain.slice(0, plain.indexOf("b</tags>")), 5, "cut off"],
    ["an external entity", `${external}<shop:Shop ${NAMESPACES}><name>&e;</name></shop:Shop>`, 2, "entity"],
  ])("%s is refused with its place and cause, and nothing is stored", async ([, text, line, cause]) => {
    const file = saved("bad.shop", text);
    const before = session.position;
    const attempt = importFiles(session, { files: [MODEL, file], metamodels });
    const problem = { file, line, column: expect.any(Number) as number };
    await expect(attempt).rejects.toMatchObject({ code: "INVALID_FILE", problems: [problem] });
    await expect(attempt).rejects.toThrow(cause);
    expect((await session.openView()).position).toBe(before);
  });
});
