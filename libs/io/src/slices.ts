/** Loops over many items that let the event loop run in between, so that one large job does not stall a process. */
import { setImmediate } from "node:timers/promises";

const ITEMS_PER_SLICE = 4096;

/** Calls `visit` for each item in order, and yields to the event loop after every few thousand items. */
export async function forEachInSlices<Item>(
  items: Iterable<Item>,
  visit: (item: Item, index: number) => void,
): Promise<void> {
  let count = 0;
  for (const item of items) {
    visit(item, count);
    count++;
    if (count % ITEMS_PER_SLICE === 0) await setImmediate();
  }
}

/** Works like `Array.map`, and yields to the event loop after every few thousand items. */
export async function mapInSlices<Item, Result>(
  items: Iterable<Item>,
  convert: (item: Item) => Result,
): Promise<Result[]> {
  const results: Result[] = [];
  await forEachInSlices(items, (item) => results.push(convert(item)));
  return results;
}
