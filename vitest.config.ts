import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["{libs,services}/*/src/**/*.test.ts", "test/**/*.test.ts"],
    globalSetup: "test/harness/global-setup.ts",
    // Much of a test's time is spent waiting for servers, so even two cores have room for two.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    // These limits only end a test that hangs. They are generous, because a busy machine can be ten times slower.
    testTimeout: 300_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 90_000, interval: 20 } },
  },
});
