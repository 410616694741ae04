// `npm start`: builds, and runs `orrery up --example` with the given options in this process.
import { execFileSync } from "node:child_process";
import { clearInterval, setInterval } from "node:timers";

// npm passes a signal only to the shell that it started, and some shells end without passing it on.
const shell = process.ppid;
const watch = setInterval(() => {
  if (process.ppid === shell) return;
  clearInterval(watch);
  process.kill(process.pid, "SIGTERM");
}, 200).unref();

execFileSync(process.execPath, ["scripts/build.js", "--no-types"], { stdio: "inherit" });
process.argv.splice(2, 0, "up", "--example");
await import("../dist/cli.js");
