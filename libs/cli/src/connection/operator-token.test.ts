import { mkdir, mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { findOperatorToken } from "./operator-token.js";

let directory: string;

beforeAll(async () => {
  directory = await mkdtemp(join(tmpdir(), "orrery-token-"));
  await mkdir(join(directory, ".orrery"));
  await writeFile(join(directory, ".orrery", "operator-token"), "from-file\n");
});
afterAll(() => rm(directory, { recursive: true }));

test("the variable comes before the file", async () => {
  const env = { ORRERY_OPERATOR_TOKEN: "from-variable" };
  expect(await findOperatorToken("orrery://127.0.0.1:1/main", env, directory)).toBe("from-variable");
});

test.each(["127.0.0.1", "localhost", "[::1]"])("the file serves %s", async (host) => {
  expect(await findOperatorToken(`orrery://${host}:1/main`, {}, directory)).toBe("from-file");
});

test.each(["models.invalid", "127.0.0.1.invalid", "localhost@models.invalid"])(
  "the file does not serve %s",
  async (host) => {
    await expect(findOperatorToken(`orrery://${host}:1/main`, {}, directory)).rejects.toThrow("ORRERY_OPERATOR_TOKEN");
  },
);
