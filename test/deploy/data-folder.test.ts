/** `orrery up` on a data folder that was copied, or made by another PostgreSQL. */
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { cliPath, run, startUntilReady, temporaryFolder, unless, type Outcome } from "../harness/index.js";
import { spawnUntilReady } from "../harness/process.js";

const original = fs.mkdtempSync(join(tmpdir(), "orrery-test-"));
const upArguments = (data: string): string[] => [cliPath, "up", "--data", data, "--port", "0"];
const refusalOf = (data: string): Promise<Outcome> => run(process.execPath, upArguments(data));

beforeAll(async () => {
  // What a killed first start leaves behind.
  fs.mkdirSync(join(original, "postgres.new-killed/base"), { recursive: true });
  fs.writeFileSync(join(original, "postgres.new-killed.password"), "secret");
  const server = spawnUntilReady(process.execPath, [...upArguments(original), "--example"]);
  await server.ready;
  await server.kill("SIGINT");
});
afterAll(() => fs.rmSync(original, { recursive: true }));

/** As an archive would: the files belong to whoever copies them, and modes and empty folders are lost. */
function copyFiles(from: string, to: string): void {
  for (const entry of fs.readdirSync(from, { withFileTypes: true })) {
    if (entry.isDirectory()) {
      copyFiles(join(from, entry.name), join(to, entry.name));
    } else {
      fs.mkdirSync(to, { recursive: true });
      fs.writeFileSync(join(to, entry.name), fs.readFileSync(join(from, entry.name)));
    }
  }
}

async function listing(data: string): Promise<string> {
  const { address } = await startUntilReady(process.execPath, upArguments(data));
  return (await run(process.execPath, [cliPath, "ls", "--url", address])).stdout;
}

test("a first start removes the drafts of one that was killed, and leaves none", () => {
  expect(fs.readdirSync(original).filter((name) => name.includes(".new"))).toEqual([]);
});

test("a copy that has lost its owner, its modes and its empty folders starts with its data", async () => {
  const data = temporaryFolder();
  copyFiles(original, data);
  expect(await listing(data)).toBe("demo/\n");
});

test("a copy of postgres/ without its password starts with its data", async () => {
  const data = temporaryFolder();
  copyFiles(join(original, "postgres"), join(data, "postgres"));
  expect(await listing(data)).toBe("demo/\n");
});

test("a database of another major version is refused with both versions and the way out, and is not touched", async () => {
  const data = temporaryFolder();
  const own = fs.readFileSync(join(original, "postgres/PG_VERSION"), "utf8").trim();
  fs.mkdirSync(join(data, "postgres"));
  fs.writeFileSync(join(data, "postgres/PG_VERSION"), "15\n");
  const { status, stderr } = await refusalOf(data);
  expect(status).toBe(1);
  expect(stderr).toContain(`made by PostgreSQL 15, and this Orrery brings PostgreSQL ${own}`);
  expect(stderr).toMatch(/--postgres.*orrery backup/);
  expect(fs.readdirSync(join(data, "postgres"))).toEqual(["PG_VERSION"]);
});

test("a postgres/ that holds no database is refused", async () => {
  const data = temporaryFolder();
  fs.mkdirSync(join(data, "postgres"));
  expect(await refusalOf(data)).toMatchObject({ status: 1, stderr: expect.stringContaining("Copy it again") });
});

test.skipIf(unless(process.getuid?.() === 0, "only root can give a folder away"))(
  "another user's database is refused with the cure, and stays theirs",
  async () => {
    const data = temporaryFolder();
    fs.mkdirSync(join(data, "postgres"));
    fs.chownSync(join(data, "postgres"), 4321, 4321);
    expect(await refusalOf(data)).toMatchObject({ status: 1, stderr: expect.stringMatching(/id 4321.*chown -R/) });
    expect(fs.statSync(join(data, "postgres")).uid).toBe(4321);
  },
);
