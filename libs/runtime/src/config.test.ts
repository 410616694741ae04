import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../../test/harness/index.js";
import { readSettings, withSettings } from "./config.js";

const natsUrl = "nats://user:secret@127.0.0.1:4222";

test("a service listens on loopback unless told otherwise", () => {
  const settings = readSettings({ ORRERY_NATS_URL: natsUrl, ORRERY_PORT: "" }, [
    "natsUrl",
    "namespace",
    "host",
    "port",
  ]);
  expect(settings).toEqual({ natsUrl, namespace: "orrery", host: "127.0.0.1", port: 7436 });
});

test("every bad variable is named, and no value", () => {
  const env = { ORRERY_POSTGRES_URL: natsUrl, ORRERY_NAMESPACE: "a.b" };
  const read = (): unknown => readSettings(env, ["natsUrl", "namespace", "postgresUrl"]);
  expect(read).toThrow(/ORRERY_NATS_URL must.*ORRERY_NAMESPACE may.*ORRERY_POSTGRES_URL must/s);
  expect(read).not.toThrow(/secret/);
});

test.each(["http", "-1", "65536", "1.5"])("%s is not a port", (port) => {
  expect(() => readSettings({ ORRERY_PORT: port }, ["port"])).toThrow("ORRERY_PORT must be a number from 0 to 65535");
});

test("a value can come from a file", () => {
  const file = join(temporaryFolder(), "token");
  const env = { ORRERY_OPERATOR_TOKEN_FILE: file };
  const read = (given: Record<string, string | undefined>): string =>
    readSettings(given, ["operatorToken"]).operatorToken;
  expect(() => read(env)).toThrow("cannot be read from the file in ORRERY_OPERATOR_TOKEN_FILE (ENOENT)");
  writeFileSync(file, "secret\n");
  expect(read(env)).toBe("secret");
  expect(() => read({ ...env, ORRERY_OPERATOR_TOKEN: "other" })).toThrow("are both set");
  expect(read(withSettings(env, { operatorToken: "other" }))).toBe("other");
});
