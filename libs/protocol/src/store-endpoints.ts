interface Named {
  readonly name: string;
}

/** The revision-store's subjects, below the bus's namespace. */
export const storeSubjects = {
  /** Any replica answers a `Call` around the method's request with its response, or a stream of them. */
  read: ({ name }: Named): string => `store.read.${name}`,
  /** The repository's leader answers a `Call` with `Appended`. */
  lead: (repository: string, { name }: Named): string => `store.lead.${repository}.${name}`,
  /** Any replica answers the bare request, which is about no existing repository's contents. */
  catalog: ({ name }: Named): string => `store.catalog.${name}`,
} as const;

/** A name that passes is safe in a subject and as a stream's name. */
export function isRepositoryName(name: string): boolean {
  return /^[a-z0-9][a-z0-9_-]{0,62}$/.test(name);
}
