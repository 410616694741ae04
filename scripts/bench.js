// node scripts/bench.js PROGRAM [ARGUMENT…]: runs a program of test/bench against the built package.
import { spawnSync } from "node:child_process";
import { buildSync } from "esbuild";

const [program, ...rest] = process.argv.slice(2);
const outfile = `dist/bench-${program}.js`;
buildSync({
  entryPoints: [`test/bench/${program}.ts`],
  bundle: true,
  format: "esm",
  platform: "node",
  target: "node20.19",
  external: ["orrery", "nats", "pino", "postgres", "prom-client"],
  logLevel: "warning",
  outfile,
});
process.exitCode = spawnSync(process.execPath, ["--expose-gc", outfile, ...rest], { stdio: "inherit" }).status ?? 1;
