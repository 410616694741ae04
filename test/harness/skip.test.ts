import { afterEach, expect, test, vi } from "vitest";
import { unless } from "./skip.js";

afterEach(() => vi.unstubAllEnvs());

test("a strict run skips only the tests that need what it was told to do without", () => {
  vi.stubEnv("ORRERY_TEST_STRICT", "1");
  vi.stubEnv("ORRERY_TEST_WITHOUT", "ORRERY_TEST_MODELS ORRERY_TEST_EMF_CHECK");
  expect(unless(true, "needs openssl")).toBe(false);
  expect(unless(undefined, "needs ORRERY_TEST_MODELS")).toBe(true);
  expect(() => unless(undefined, "needs ORRERY_TEST_PROJECTS")).toThrow("forbids skipping");
  expect(() => unless(undefined, "needs openssl")).toThrow("forbids skipping");

  vi.stubEnv("ORRERY_TEST_WITHOUT", "");
  expect(() => unless(undefined, "needs ORRERY_TEST_MODELS")).toThrow("forbids skipping");
});
