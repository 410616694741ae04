// `npm run whole-product`: whole-product.test.ts on fresh seeds, or on one script.
import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";

const text = { type: "string" };
const { values } = parseArgs({ options: { minutes: text, seed: text, script: text, "shrink-seconds": text } });
const minutes = Number(values.minutes ?? 10);
const seed = Number(values.seed ?? randomInt(1e9));
const shrinkSeconds = Number(values["shrink-seconds"] ?? 120);
if (!(minutes >= 0 && shrinkSeconds >= 0 && Number.isSafeInteger(seed))) {
  console.error('Usage: npm run whole-product -- [--minutes N] [--seed FIRST] [--shrink-seconds N] [--script "STEPS"]');
  process.exit(2);
}
const file = "test/whole-product/whole-product.test.ts";
const { status } = spawnSync("npx", ["vitest", "run", file, "--disable-console-intercept"], {
  stdio: "inherit",
  env: {
    ...process.env,
    ORRERY_WHOLE_PRODUCT: JSON.stringify({ minutes, seed, shrinkSeconds, script: values.script }),
  },
});
process.exitCode = status ?? 1;
