import { expect, test } from "vitest";
import { createLogger } from "./logger.js";

test("a log line holds neither a URL's credentials nor the data that an error carries", () => {
  const lines: string[] = [];
  const logger = createLogger("test", "info", { write: (line) => lines.push(line) });
  const cause = new Error("Cannot parse postgres://ann:hunter2@db/orrery");
  const err = Object.assign(new Error("Refused", { cause }), { code: "23502", detail: "Failing row (ann, hunter2)" });
  logger.error({ err, trace: "abc" }, "Lost nats://hunter2@broker:4222");
  expect(lines.join()).not.toContain("hunter2");
  expect(JSON.parse(lines[0] ?? "")).toMatchObject({
    level: "error",
    trace: "abc",
    msg: "Lost nats://***@broker:4222",
    err: { code: "23502", message: "Refused: Cannot parse postgres://***@db/orrery" },
  });
});
