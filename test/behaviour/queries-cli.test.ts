import { connect } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { pb, queryMethods } from "@orrery/protocol";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { RawClient, text } from "./raw-client.js";

const PATH = "/demo/city.library";

let orrery: Orrery;
beforeAll(async () => {
  orrery = await startOrrery();
  await using session = await connect(orrery.url);
  const example = "examples/library";
  await importFiles(session, {
    files: [`${example}/city.library`],
    metamodels: [`${example}/library.ecore`],
    to: "/demo",
  });
});
afterAll(() => orrery.stop());

async function json(...args: string[]): Promise<unknown> {
  const { status, stdout, stderr } = await orrery.cli([...args, "--json"]);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

test("QRY-2, QRY-7 query lists instances and matches, and places a mistake", async () => {
  expect(await json("query", "Book")).toHaveLength(3);
  const condition = ["self.pages > least && self.author == context", "--param", "least=400"];
  expect(await json("query", "Book", ...condition, "--context", `${PATH}#//@writers.0`)).toEqual([
    { id: expect.any(String) as string, class: "Book", label: 'Book "The Last Man"', path: PATH },
  ]);
  const { status, stderr } = await orrery.cli(["query", "Book", "self.pags > 1"]);
  expect([status, stderr]).toEqual([1, expect.stringContaining('column 6: self has no feature "pags"')]);
});

test("QRY-3 refs lists the references to an object", async () => {
  const { stdout } = await orrery.cli(["refs", `${PATH}#//@books.1`]);
  expect(stdout).toMatch(/^\S+ {2}Writer "Mary Shelley" {2}books\[1\] {2}\/demo\/city.library\n$/);
});

test("META-7 validate exits with 1 on a violation, and enforce switches a branch", async () => {
  await using session = await connect(orrery.url);
  const classes = [{ name: "Shelf", features: [{ name: "code", type: "EString", lowerBound: 1 }] }];
  await session.registerPackages([{ nsUri: "urn:shelves", name: "shelves", classes }]);
  const view = await session.openTransaction();
  (await view.createResource("/shelves")).contents.push(view.create("Shelf"));
  await view.commit();
  expect(await json("validate", "/demo")).toEqual([]);
  const { status, stdout } = await orrery.cli(["validate"]);
  expect([status, stdout]).toEqual([1, expect.stringMatching(/^\/shelves .* code must be set\n$/)]);
  await json("enforce", "on");
  expect(await json("enforce")).toEqual(["MAIN"]);
});

test("QRY-7 any gRPC client can search by label, and gets the results with their containers and names", async () => {
  const raw = new RawClient(orrery.url);
  onTestFinished(() => raw.client.close());
  const request = pb.QueryRequest.fromPartial({
    className: "EObject",
    text: "self.label().lowerAscii().contains(text)",
    parameters: [{ name: "text", values: [text("moon")] }],
    options: { limit: 20, names: true },
  });
  const pages: pb.QueryPage[] = [];
  for await (const { page } of raw.stream(queryMethods.query, request)) pages.push(page as pb.QueryPage);
  const classes = pages.flatMap(({ revisions }) => revisions.map((x) => pb.Revision.decode(x).className.split("#")[1]));
  expect(pages.flatMap(({ ids }) => ids)).toHaveLength(1);
  expect(classes.sort()).toEqual(["Book", "Folder", "Folder", "Library", "Resource"]);
});
