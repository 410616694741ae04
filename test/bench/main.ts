import { isMainThread } from "node:worker_threads";
import { commitUntilStopped } from "./neighbour.js";
import { FOLLOW, followParent } from "./other-build.js";
import { runBenchmark } from "./run.js";

if (!isMainThread) await commitUntilStopped();
else if (process.argv.includes(FOLLOW)) await followParent();
else await runBenchmark();
