const RESPONSE_BYTES = 256 * 1024;

/**
 * Regroups pages of items into batches that each fit one response. It yields at least one batch, which may be empty.
 */
export async function* inBatches<T>(
  pages: AsyncIterable<readonly T[]> | Iterable<readonly T[]>,
  sizeOf: (item: T) => number,
): AsyncIterable<T[]> {
  let batch: T[] = [];
  let bytes = 0;
  for await (const page of pages) {
    for (const item of page) {
      const size = sizeOf(item);
      if (bytes > 0 && bytes + size > RESPONSE_BYTES) {
        yield batch;
        batch = [];
        bytes = 0;
      }
      batch.push(item);
      bytes += size;
    }
  }
  yield batch;
}
