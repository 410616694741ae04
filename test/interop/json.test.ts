import { gzipSync } from "node:zlib";
import { resolveObject } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { expect, test } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { MAIN, metamodels, MODEL, NORTH, originals, saved, useRepositories } from "./shops.js";

const newRepository = useRepositories();

function shopInJson(members: string): string {
  return `{ "$orrery": 1, "namespaces": { "s": "urn:example:shop" },\n"contents": [{ "$class": "s:Shop",\n${members}\n}] }`;
}

test("XMI-5 a JSON export has all that XMI has, and is the same from any repository", async () => {
  const [first, second, out] = [await newRepository(), await newRepository(), temporaryFolder()];
  await importFiles(first.session, { files: [MODEL], metamodels });
  await first.json("export", "/", "--out", out, "--format", "json");
  await importFiles(second.session, { files: [out], metamodels, to: "/elsewhere" });
  expect(await second.exported("/elsewhere")).toEqual(originals(MAIN, NORTH));
  expect(await second.exported("/elsewhere", { format: "json" })).toEqual(
    await first.exported("/", { format: "json" }),
  );
  expect(await importFiles(first.session, { files: [out] })).toMatchObject({ committed: false });
});

test("XMI-5 the JSON is as documented", async () => {
  const { session, exported } = await newRepository();
  await importFiles(session, { files: [MODEL], metamodels });
  const [text = ""] = await exported(MAIN, { format: "json" });
  const $class = "shop:Item";
  const tea = "//@items[name='green%20tea']";
  expect(JSON.parse(text)).toEqual({
    $orrery: 1,
    namespaces: { shop: "urn:example:shop" },
    contents: [
      {
        $class: "shop:Shop",
        name: 'Café & "Co"\n',
        motto: null,
        items: [
          {
            $class,
            name: "green tea",
            stock: 0,
            note: null,
            serial: "9007199254740993",
            price: "0.1000000000000000000000001",
            tags: ["hot drink", null, "", "hot drink"],
            maker: "acme",
          },
          { $class, $id: "pot", name: "pot", maker: "acme" },
          { $class, name: "cup", maker: "acme" },
        ],
        makers: [{ $class: "shop:Maker", code: "acme", products: ["pot", tea] }],
        branches: [{ $ref: "more/north%20end.shop#/0" }, { $class: "shop:Shop", name: "South", offers: [] }],
        offers: [tea, "pot", "//@window.1"],
        window: [{ sign: "Open" }, { sample: { $class, name: "spoon" } }, { sign: "Sale" }],
      },
    ],
  });
});

test("XMI-5 special numbers, long numbers and any text come through JSON exactly", async () => {
  const { session, exported } = await newRepository();
  const item =
    '{ "name": "\\u0000\\"\\\\", "serial": 9007199254740993, "limit": "*", "weights": ["NaN", "-Infinity", -0.0, 1e-300] }';
  await importFiles(session, {
    files: [saved("a.json.gz", gzipSync(`\ufeff${shopInJson(`"items": [${item}]`)}`))],
    metamodels,
  });
  const [text = ""] = await exported("a.json", { format: "json" });
  await importFiles(session, { files: [saved("b", text)] });
  const { name, serial, limit, weights } = await resolveObject(await session.openView(), "b#//@items.0");
  expect([name, serial, limit, ...(weights as number[])]).toEqual([
    '\0"\\',
    9007199254740993n,
    "*",
    NaN,
    -Infinity,
    -0,
    1e-300,
  ]);
});

test("XMI-3 faulty JSON is refused with its place and cause", async () => {
  const { session } = await newRepository();
  const faults: [text: string, place: string, cause: string][] = [
    [shopInJson('"colour": "red"'), "3:11", 'no feature "colour"'],
    [shopInJson('"items": [{ "stock": 1.5 }]'), "3:22", "not a value"],
    [shopInJson('"items": {}'), "3:10", "items must be an array"],
    [shopInJson('"name": "a", "name": "b"'), "3:14", "given twice"],
    [shopInJson('"name": "a",'), "4:1", "expected a name"],
    [shopInJson('"offers": ["nobody"]'), "3:12", "not in the file"],
    [shopInJson('"window": [{ "name": "a" }]'), "3:12", "cannot hold name"],
    [shopInJson('"name": "abc"').slice(0, -8), "3:9", "cut off"],
    [shopInJson('"name": ""').replace("example", "other"), "2:14", "is not registered"],
    [shopInJson('"name": ""').replace(": 1", ": 2"), "1:14", "version"],
  ];
  for (const [text, place, cause] of faults) {
    const attempt = importFiles(session, { files: [saved("bad.json", text)], metamodels });
    await expect(attempt).rejects.toThrow(new RegExp(`bad.json:${place}: .*${cause}`));
  }
});
