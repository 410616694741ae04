/** The subject on which a repository's events are published, part by part. */
export function eventSubject(repository: string): string {
  return `events.${repository}`;
}

/** The subjects of a repository's readable events. No wildcard below `events` matches them. */
export function readableSubject(repository: string): string {
  return `readable.${repository}.>`;
}

/** The subject on which a repository's `pb.Progress` notices are published. */
export function progressSubject(repository: string): string {
  return `progress.${repository}`;
}

/** The subject on which any replica of a service answers with an encoded `pb.ServiceStatus`. */
export function statusSubject(service: string): string {
  return `status.${service}`;
}
