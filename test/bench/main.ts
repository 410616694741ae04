import { isMainThread } from "node:worker_threads";
import { commitUntilStopped } from "./neighbour.js";
import { runBenchmark } from "./run.js";

await (isMainThread ? runBenchmark() : commitUntilStopped());
