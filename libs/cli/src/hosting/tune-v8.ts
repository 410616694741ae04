import { getHeapStatistics, setFlagsFromString } from "node:v8";

const LARGE_HEAP_BYTES = 300 * 1024 * 1024;
const LOOK_MS = 500;

/** Sets V8's flags for a process that hosts services. */
export function tuneV8(): void {
  // A commit runs many small functions once each, so thousands of commits would pass before V8 optimizes them. A lower
  // interrupt budget makes it optimize sooner. Later versions of V8 do that by themselves, and have no such flag.
  if (process.versions.v8.startsWith("11.")) setFlagsFromString("--interrupt-budget=16384");

  // V8 lets the heap grow to four times the live data before it collects. That saves time, but would cost gigabytes for
  // a large commit, so the growth is limited to 40% while the heap is large.
  let wasLarge = false;
  setInterval(() => {
    const isLarge = getHeapStatistics().used_heap_size > LARGE_HEAP_BYTES;
    if (isLarge !== wasLarge) setFlagsFromString(`--heap-growing-percent=${isLarge ? 40 : 0}`);
    wasLarge = isLarge;
  }, LOOK_MS).unref();
}
