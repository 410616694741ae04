/** The lock-manager's subjects, below the bus's namespace. */
export const lockSubjects = {
  /** The repository's leader answers a `Call` around the method's request: Lock with `Appended`, others as they say. */
  lead: (repository: string, { name }: { readonly name: string }): string => `locks.lead.${repository}.${name}`,
  /** Any replica takes the repositories that have no leader, and then answers. Both messages are empty. */
  refresh: "locks.refresh",
} as const;
