/** The lock-manager's subjects, below the bus's namespace. */
export const lockSubjects = {
  /**
   * The repository's leader answers on this subject. The request is wrapped in a `Call`. Lock is answered with
   * `Appended`, and every other method with its own response.
   */
  lead: (repository: string, { name }: { readonly name: string }): string => `locks.lead.${repository}.${name}`,
  /**
   * Any replica answers on this subject, after taking the lead of the repositories that have no leader. Both messages
   * are empty.
   */
  refresh: "locks.refresh",
  /** The leader publishes an empty message here, for the revision-store, each time that its queue becomes empty. */
  queueEmptied: (repository: string): string => `locks.emptied.${repository}`,
} as const;
