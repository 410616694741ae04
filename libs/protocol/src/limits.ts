const MIB = 1024 * 1024;

/** Well above real use. Past one, a request is refused with LIMIT_EXCEEDED, and others are served as before. */
export const LIMITS = {
  /** The encoded changes of one commit. */
  commitBytes: 1024 * MIB,
  /** One text or bytes value. More belongs in a large object. */
  valueBytes: 16 * MIB,
  /** Containers above an object that is created or moved. */
  nesting: 2000,
  /** A compressed file that is imported as a model. */
  decompressedBytes: 500 * MIB,
  viewsPerSession: 1000,
  /** These two are counted for each connection. */
  subscriptionsPerSession: 100,
  requestsPerSession: 1000,
} as const;
