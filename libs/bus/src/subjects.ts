/** Where a repository's events are published, part by part. */
export function eventSubject(repository: string): string {
  return `events.${repository}`;
}

/** Where its `pb.Progress` notices are published. */
export function progressSubject(repository: string): string {
  return `progress.${repository}`;
}

/** Where any replica of a service tells its problem: an encoded `pb.ServiceStatus`. */
export function statusSubject(service: string): string {
  return `status.${service}`;
}
