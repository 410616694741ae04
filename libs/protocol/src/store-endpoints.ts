interface Named {
  readonly name: string;
}

/** The revision-store's subjects, below the bus's namespace. */
export const storeSubjects = {
  /**
   * Any replica answers on this subject. The request is wrapped in a `Call`, and the answer is one response or a
   * stream.
   */
  read: ({ name }: Named): string => `store.read.${name}`,
  /** The repository's leader answers on this subject. The request is a `Call`, and the answer is `Appended`. */
  lead: (repository: string, { name }: Named): string => `store.lead.${repository}.${name}`,
  /**
   * Any replica answers on this subject. The request is not wrapped, because it is not about a repository's contents.
   */
  catalog: ({ name }: Named): string => `store.catalog.${name}`,
} as const;

/** Whether a name is valid for a repository. A valid name is safe in a NATS subject and as a stream's name. */
export function isRepositoryName(name: string): boolean {
  return /^[a-z0-9][a-z0-9_-]{0,62}$/.test(name);
}
