import { readdirSync, readFileSync } from "node:fs";
import { connect, viewProviders } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { transform } from "esbuild";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { run, startOrrery, type Orrery } from "../harness/index.js";

const OUTPUTS: Record<string, string[]> = {
  "durable-lock.js": ["Bob's commit: LOCKED", "Ann's commit: 480 pages, 0 locks left"],
  "live-editing.js": [
    "pages: 280 -> 288",
    "title: Frankenstein -> Frankenstein, revised",
    "Frankenstein, revised has 288 pages",
  ],
  "time-travel.js": [
    "At first: 528 pages",
    'After "Count 540 pages": 540 pages',
    'After "Count 560 pages": 560 pages',
    "Reverted: 528 pages",
  ],
  "typed-metamodel.ts": ["Telescope: Design, 3 d, Done", "Telescope: Build, 1 d, Open"],
  "view-provider.js": ["shelf:/city.library has 4 books"],
};

let orrery: Orrery;
beforeAll(async () => {
  orrery = await startOrrery();
  const session = await connect(orrery.url);
  await importFiles(session, {
    files: ["examples/library/city.library"],
    metamodels: ["examples/library"],
    to: "/demo",
  });
  await session.close();
});
afterAll(() => orrery.stop());

test.each(readdirSync("examples").filter((name) => /\.[jt]s$/.test(name)))(
  "examples/%s runs against the built package",
  async (name) => {
    const file = `examples/${name}`;
    const compiled = name.endsWith(".ts") && (await transform(readFileSync(file), { loader: "ts" })).code;
    const args = compiled ? ["--input-type=module", "--eval", compiled] : [file];
    const outcome = await run(process.execPath, args, { env: { ...process.env, ORRERY_URL: orrery.url } });
    expect(outcome).toEqual({ status: 0, stdout: `${OUTPUTS[name]?.join("\n")}\n`, stderr: "" });
  },
);

test("the page for CDO's users names only what exists", async () => {
  const session = await connect(orrery.url);
  onTestFinished(() => session.close());
  const roots = { session, view: await session.openView(), tx: await session.openTransaction(), viewProviders };
  const names = readFileSync("docs/from-cdo.md", "utf8").match(/(?<=`)(session|view|tx|viewProviders)(\.\w+)+/g) ?? [];
  const valueOf = (name: string): unknown =>
    name.split(".").reduce<unknown>((owner, key) => owner && Reflect.get(owner, key), roots);
  expect(names.length).toBeGreaterThan(50);
  expect(names.filter((name) => valueOf(name) === undefined)).toEqual([]);
});
