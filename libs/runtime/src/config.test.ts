import { expect, test } from "vitest";
import { readRevisionStoreConfig, readSessionConfig } from "./config.js";

const natsUrl = "nats://user:secret@127.0.0.1:4222";

test("the session service listens on loopback unless told otherwise", () => {
  const config = readSessionConfig({ ORRERY_NATS_URL: natsUrl, ORRERY_OPERATOR_TOKEN: "token", ORRERY_PORT: "" });
  expect(config).toEqual({ natsUrl, namespace: "orrery", host: "127.0.0.1", port: 7436, operatorToken: "token" });
});

test("every bad variable is named, and no value", () => {
  const read = (): unknown => readRevisionStoreConfig({ ORRERY_POSTGRES_URL: natsUrl, ORRERY_NAMESPACE: "a.b" });
  expect(read).toThrow(/ORRERY_NATS_URL must.*ORRERY_NAMESPACE may.*ORRERY_POSTGRES_URL must/s);
  expect(read).not.toThrow(/secret/);
});

test.each(["http", "-1", "65536", "1.5"])("%s is not a port", (port) => {
  expect(() => readSessionConfig({ ORRERY_PORT: port })).toThrow("ORRERY_PORT must be a number from 0 to 65535");
});
