import { getHeapStatistics, setFlagsFromString } from "node:v8";

const LARGE_HEAP_BYTES = 300 * 1024 * 1024;
const LOOK_MS = 500;

/** For a process that hosts services. */
export function tuneV8(): void {
  // A commit runs many small functions once each, and thousands would pass before those are optimised. Later versions
  // of V8 do that sooner by themselves, and have no such flag.
  if (process.versions.v8.startsWith("11.")) setFlagsFromString("--interrupt-budget=16384");

  // V8 lets the heap grow to four times what is in use. That saves time, but a large commit would pay in gigabytes.
  let wasLarge = false;
  setInterval(() => {
    const isLarge = getHeapStatistics().used_heap_size > LARGE_HEAP_BYTES;
    if (isLarge !== wasLarge) setFlagsFromString(`--heap-growing-percent=${isLarge ? 40 : 0}`);
    wasLarge = isLarge;
  }, LOOK_MS).unref();
}
