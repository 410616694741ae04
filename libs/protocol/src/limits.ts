const MIB = 1024 * 1024;

/**
 * These limits are well above real use. A request that exceeds one is refused with LIMIT_EXCEEDED, and other requests
 * are not affected.
 */
export const LIMITS = {
  /** The size of one commit's encoded changes. */
  commitBytes: 1024 * MIB,
  /** The size of one text or bytes value. Anything larger belongs in a large object. */
  valueBytes: 16 * MIB,
  /** The number of containers above an object that is created or moved. */
  nesting: 2000,
  /** The decompressed size of a file that is imported as a model. */
  decompressedBytes: 500 * MIB,
  /** The size of the files of one call of FileService, and their number. */
  uploadBytes: 256 * MIB,
  uploadFiles: 10_000,
  viewsPerSession: 1000,
  /** This limit and the next apply to each connection. */
  subscriptionsPerSession: 100,
  requestsPerSession: 1000,
} as const;
