/**
 * The revision-store's subjects, below the bus's namespace. Unless said otherwise the payload is a `Call` around the
 * public request of the same name, and the answer is the public response.
 */
export const storeSubjects = {
  // Any replica answers these.
  getHead: "store.read.head",
  /** Streams. */
  listPackages: "store.read.packages",
  /** Streams. */
  load: "store.read.load",
  /** Streams. */
  listCommits: "store.read.commits",
  /** Streams ReadLogResponse for a ReadLogRequest. Every part carries its incarnation. */
  readLog: "store.read.log",

  // These take the public request alone.
  createRepository: "store.catalog.create",
  listRepositories: "store.catalog.list",
  deleteRepository: "store.catalog.delete",

  // The repository's leader answers these, with `Appended`.
  commit: (repository: string): string => `store.lead.${repository}.commit`,
  registerPackages: (repository: string): string => `store.lead.${repository}.packages`,
  updateRepository: (repository: string): string => `store.lead.${repository}.update`,
} as const;

/** A name that passes is safe in a subject and as a stream's name. */
export function isRepositoryName(name: string): boolean {
  return /^[a-z0-9][a-z0-9_-]{0,62}$/.test(name);
}
