// `npm run whole-product`: whole-product.test.ts on fresh seeds, or on one script.
import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";

const text = { type: "string" };
const options = { minutes: text, seed: { ...text, multiple: true }, script: text, "shrink-seconds": text };
const { values } = parseArgs({ options });
const minutes = Number(values.minutes ?? 10);
const seeds = values.seed?.map(Number) ?? [randomInt(1e9)];
const shrinkSeconds = Number(values["shrink-seconds"] ?? 120);
if (!(minutes >= 0 && shrinkSeconds >= 0 && seeds.every(Number.isSafeInteger))) {
  console.error('Usage: npm run whole-product -- [--minutes N] [--seed N]... [--shrink-seconds N] [--script "STEPS"]');
  process.exit(2);
}
const file = "test/whole-product/whole-product.test.ts";
const { status } = spawnSync("npx", ["vitest", "run", file, "--disable-console-intercept"], {
  stdio: "inherit",
  env: {
    ...process.env,
    ORRERY_WHOLE_PRODUCT: JSON.stringify({ minutes, seeds, shrinkSeconds, script: values.script }),
  },
});
process.exitCode = status ?? 1;
