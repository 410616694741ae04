import { randomBytes } from "node:crypto";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "@orrery/client";
import { openPlainCalls } from "@orrery/client/plain-calls";
import { exportFiles, importFiles } from "@orrery/files";
import { fileMethods, pb } from "@orrery/protocol";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { codeOf, Company, refusalOf, tree } from "../behaviour/realms.js";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { startReplica } from "../harness/replica.js";
import { FileCalls, piece, piecesOf, textsOf, type ImportMessage } from "./file-calls.js";
import { MAIN, metamodels, MODEL, saved, shop } from "./shops.js";

const ECORE = piecesOf(metamodels[0]);

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

test("RPC-1 an import and an export have the results and the bytes of the SDK's", async () => {
  const project = temporaryFolder();
  cpSync(MODEL, project, { recursive: true });
  const large = randomBytes(2_500_000);
  const others = { ".hidden": "", ".orreryignore": "*.bak", "old.bak": "", empty: "", "vendor/a.xmi": "<broken" };
  for (const [name, text] of Object.entries(others)) saved(name, text, project);
  saved("loose.shop", shop('<branches href="gone.shop#/"/><items name="a" maker="gone.shop#x"/>'), project);
  const small = piecesOf(project);
  saved("large.bin", large, project);
  const options = { to: "/project", plain: ["vendor/**"], comment: "First" };
  await using twin = await connect(await orrery.createRepository());
  const { base: _base, ...expected } = await importFiles(twin, { ...options, files: [project], metamodels });

  const url = await orrery.createRepository();
  const calls = new FileCalls(url, { user: "Žofia" });
  const result = await calls.send(
    { files: [...small, piece("large.bin", large.subarray(0, 7))] },
    { metamodels: ECORE },
    { files: [piece("large.bin", large.subarray(7), 7)], options, last: true },
  );
  expect(result).toMatchObject(JSON.parse(JSON.stringify(expected).replaceAll(`${project}/`, "")));
  expect(result).toMatchObject({ registered: ["urn:example:shop"], hidden: [".hidden"], ignored: ["old.bak"] });
  expect(result.unresolved[0].file).toBe("loose.shop");
  await using session = await connect(url);
  expect((await session.history()[Symbol.asyncIterator]().next()).value).toMatchObject({
    user: "Žofia",
    comment: "First",
  });

  for (const [how, request] of [
    [{}, {}],
    [
      { format: "json", canonical: true },
      { format: pb.FileFormat.JSON, canonical: true },
    ],
  ] as const) {
    const out = temporaryFolder();
    const { basePoint } = await exportFiles(session, { path: "/project", out, ...how });
    const exported = await calls.export({ path: "/project", ...request });
    expect(textsOf(exported.files)).toEqual(textsOf(piecesOf(out)));
    expect(exported).toMatchObject({ basePoint, folder: true, fileCount: 7 });
  }
  const one = await calls.export({ path: `/project/${MAIN}` });
  expect(one).toMatchObject({ folder: false, files: [piece(MAIN, readFileSync(join(MODEL, MAIN)))] });
  expect((await calls.export({ path: `/project/${MAIN}`, knownDigests: [one.digest] })).files).toEqual([]);
});

test("RPC-2 an import merges from a base or replaces, and reports all of its conflicts as data", async () => {
  const calls = new FileCalls(await orrery.createRepository());
  expect(await calls.register(ECORE)).toMatchObject({ registered: ["urn:example:shop"] });
  const stocked = (stock: number, more = ""): pb.FilePiece[] => {
    const items = Array.from({ length: 60 }, (_, index) => `<items name="item ${index}" stock="${stock}"/>`);
    return [piece("a.shop", shop(items.join("") + more))];
  };
  const { basePoint: base } = await calls.import({ files: stocked(1) });
  expect(await codeOf(calls.import({ files: stocked(2) }))).toBe("ALREADY_EXISTS");
  await calls.import({ files: stocked(2), options: { replace: true } });

  const { error } = await calls.import({ files: stocked(3), options: { base }, returnError: true });
  expect(error?.code).toBe(pb.ErrorCode.CONFLICT);
  expect(error?.problems).toHaveLength(60);
  expect(error?.problems[59]).toMatchObject({ feature: "stock", mine: "3", theirs: "2", user: "anonymous" });

  const addition = { files: stocked(1, '<items name="new"/>'), options: { base, requestId: "once" } };
  expect(await calls.import(addition)).toMatchObject({ committed: true, created: 1 });
  expect(await refusalOf(calls.import(addition))).toMatchObject({
    code: "REQUEST_REUSED",
    message: expect.stringContaining("it has succeeded"),
  });
  const [[, merged]] = textsOf((await calls.export({})).files);
  expect([merged.match(/stock="2"/g)?.length, merged.match(/"new"/g)?.length]).toEqual([60, 1]);
  expect(textsOf((await calls.export({ at: base })).files)[0][1]).toContain('stock="1"');
});

test("RPC-3 a malformed or truncated upload stores nothing, and no error names a folder of the server", async () => {
  const url = await orrery.createRepository();
  const calls = new FileCalls(url);
  const named = (...paths: string[]): ImportMessage[] => [{ files: paths.map((path) => piece(path, "x")), last: true }];
  const cases: [ImportMessage[], RegExp][] = [
    [[], /truncated/],
    [[{ files: [piece("a", "x")] }], /truncated/],
    [[...named("a"), {}], /follows the one/],
    [[{ options: {} }, { options: {} }], /Give them once/],
    [[{ files: [piece("a", "x"), piece("a", "y", 2)] }], /does not continue/],
    [[{ files: [piece("a", "x"), piece("b", "y", 1)] }], /does not continue/],
    [named("../a"), /cannot be called "\.\."/],
    [named("/a"), /not the relative path/],
    [named(""), /not the relative path/],
    [named("a\\b"), /backslash/],
    [named("a\0b"), /Bad path/],
    [named(".git/config"), /version control/],
    [named("a/".repeat(600) + "a"), /1024 bytes/],
    [named("a", "a"), /another of the files has its path/],
    [named("a", "a/b"), /another of the files has its path/],
    [[{ metamodels: [piece("c/bundles.info", "")] }], /installation cannot be uploaded/],
    [named(".hidden"), /^There are no files to import in the upload\./],
  ];
  for (const [messages, reason] of cases) expect((await refusalOf(calls.send(...messages))).message).toMatch(reason);
  const faulty = await refusalOf(calls.import({ metamodels: ECORE, files: [piece("in/a.shop", shop("<item/>"))] }));
  expect(faulty).toMatchObject({ code: "INVALID_FILE", problems: [{ file: "in/a.shop", line: 3 }] });
  expect(faulty.message).toMatch(/^in\/a\.shop:3:1: /);
  expect((await calls.register([piece("b.ecore", "<a")], true)).error?.message).toMatch(/^b\.ecore:1:/);
  expect(await codeOf(calls.export({ at: "no such tag" }))).toBe("NOT_FOUND");
  await using session = await connect(url);
  expect(session.position).toBe(1);
});

test("RPC-4 the calls have the caller's rights, and a reader is refused before sending anything", async () => {
  await using company = await Company.found(orrery);
  await company.hire("reader", [tree("READ", "/shop")]);
  await company.hire("writer", [tree("WRITE", "/shop")]);
  const [reader, writer] = ["reader", "writer"].map(
    (name) => new FileCalls(company.url, { token: company.tokenOf(name) }),
  );
  using silent = openPlainCalls(company.url, { token: company.tokenOf("reader") });
  const never: AsyncIterable<pb.ImportRequest> = {
    [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => undefined) }),
  };
  expect(await codeOf(silent.upload(fileMethods.import, never, {}))).toBe("PERMISSION_DENIED");

  const files = [piece("notes.txt", "text")];
  expect(await codeOf(writer.import({ files, options: { to: "/vault" } }))).toBe("PERMISSION_DENIED");
  expect(await codeOf(writer.register(ECORE))).toBe("PERMISSION_DENIED");
  expect(await writer.import({ files, options: { to: "/shop" } })).toMatchObject({ plainFiles: ["/shop/notes.txt"] });

  // The worker that has just served this user must not go by their earlier rights.
  const { digest } = await reader.export({ path: "/shop" });
  await company.permit("reader", [tree("READ", "/vault")]);
  expect(await codeOf(reader.export({ path: "/shop", knownDigests: [digest] }))).toMatch(/NOT_FOUND|PERMISSION_DENIED/);
});

test("RPC-4 an export over the limit of bytes is refused", async () => {
  const replica = await startReplica(orrery, { jobLimits: { exportBytes: 2 ** 20 } });
  onTestFinished(() => replica.stop());
  const calls = new FileCalls(`orrery://127.0.0.1:${replica.port}/main`);
  await calls.import({ files: ["a", "b"].map((path) => piece(path, randomBytes(600_000))) });
  expect(await calls.export({ path: "/a" })).toMatchObject({ size: 600_000 });
  expect(await refusalOf(calls.export({}))).toMatchObject({
    code: "LIMIT_EXCEEDED",
    message: expect.stringContaining("more than 1 MB"),
  });
});
