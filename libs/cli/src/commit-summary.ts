import type { CommitResult } from "@orrery/client";
import type { ClientOptions } from "./options.js";
import { print, printJson } from "./output.js";

export interface Counts {
  readonly created: number;
  readonly changed: number;
  readonly deleted: number;
}

export function countsOf({ created, changed, deleted }: Record<keyof Counts, readonly string[]>): Counts {
  return { created: created.length, changed: changed.length, deleted: deleted.length };
}

export function describeCounts(counts: Counts): string {
  const kinds = (["created", "changed", "deleted"] as const).filter((kind) => counts[kind] > 0);
  return kinds.map((kind) => `${counts[kind]} ${kind}`).join(", ");
}

export function describeCommit(
  commit: Counts & { position: number; time: Date; user: string; comment: string },
): string {
  const fields = [commit.position, commit.time.toISOString(), commit.user, describeCounts(commit), commit.comment];
  return fields.join("  ").trimEnd();
}

export function printCommitResult(commit: CommitResult, { json }: ClientOptions): void {
  const { position, stored } = commit;
  if (json) printJson({ position, stored, ...countsOf(commit) });
  else print(stored ? `Committed at position ${position}: ${describeCounts(countsOf(commit))}` : "Nothing changed");
}
