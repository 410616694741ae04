// `npm run faults -- --minutes N --seed S`: a long round of faults.test.ts.
import { spawnSync } from "node:child_process";
import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";

const {
  minutes = "20",
  seed = String(randomInt(1e9)),
  "no-standby": noStandby,
} = parseArgs({
  options: { minutes: { type: "string" }, seed: { type: "string" }, "no-standby": { type: "boolean" } },
}).values;
if (!(Number(minutes) > 0) || !/^\d+$/.test(seed)) {
  console.error("Usage: npm run faults -- [--minutes N] [--seed WHOLE_NUMBER] [--no-standby]");
  process.exit(2);
}
console.log(`${minutes} minutes of faults, with seed ${seed}`);
const { status } = spawnSync("npx", ["vitest", "run", "test/faults/faults.test.ts", "--disable-console-intercept"], {
  stdio: "inherit",
  env: {
    ...process.env,
    ORRERY_FAULTS_MINUTES: minutes,
    ORRERY_FAULTS_SEED: seed,
    ORRERY_FAULTS_NO_STANDBY: noStandby ? "1" : "",
  },
});
process.exitCode = status ?? 1;
