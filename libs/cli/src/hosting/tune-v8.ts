import { getHeapStatistics, setFlagsFromString } from "node:v8";

const LARGE_HEAP_BYTES = 250 * 1024 * 1024;
const LOOK_MS = 500;
/** The time that a process has spent working before it counts as warm. */
const WARM_AFTER_MS = 2000;

/** Sets V8's flags for a process that hosts services. */
export function tuneV8(): void {
  if (process.versions.v8.startsWith("11.")) optimizeSoonerWhenWarm();
  limitGrowthOfLargeHeap();
}

/**
 * A commit runs many small functions once each, so thousands of commits would pass before V8 optimizes them. A lower
 * interrupt budget makes it optimize sooner. Right after the start, that would keep a core busy with compiling while the
 * first requests are served. Later versions of V8 have a faster compiler for this, and no such flag.
 */
function optimizeSoonerWhenWarm(): void {
  const timer = setInterval(() => {
    if (performance.eventLoopUtilization().active < WARM_AFTER_MS) return;
    setFlagsFromString("--interrupt-budget=16384");
    clearInterval(timer);
  }, LOOK_MS).unref();
}

/**
 * V8 lets the heap grow to four times the live data before it collects. That saves time, but would cost gigabytes for a
 * large commit, so the growth is limited to 15% while the heap is large.
 */
function limitGrowthOfLargeHeap(): void {
  let wasLarge = false;
  setInterval(() => {
    // The buffers count too. They arrive first, and V8 reads the flag only at the end of a collection.
    const { used_heap_size: heap, external_memory: buffers } = getHeapStatistics();
    const isLarge = heap + buffers > LARGE_HEAP_BYTES;
    if (isLarge !== wasLarge) setFlagsFromString(`--heap-growing-percent=${isLarge ? 15 : 0}`);
    wasLarge = isLarge;
  }, LOOK_MS).unref();
}
