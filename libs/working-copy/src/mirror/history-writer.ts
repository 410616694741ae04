/** Writes the commits that git does not have yet, each after its parents. */
import type { Session } from "@orrery/client";
import { MAIN_BRANCH, type Branches } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { FastImport } from "./fast-import.js";
import type { Git } from "./git.js";
import type { MirrorState } from "./mirror-state.js";
import { checkVisible } from "./shared-history.js";
import type { Snapshots } from "./snapshots.js";

/** An interrupted run loses at most this much of its work. */
const SAVE_EVERY_MS = 15_000;

export interface WriterContext {
  readonly session: Session;
  readonly git: Git;
  readonly state: MirrorState;
  readonly snapshots: Snapshots;
  /** The branches and tags at `head`. */
  readonly branches: Branches;
  readonly head: number;
  readonly signal: AbortSignal | undefined;
}

export class HistoryWriter {
  written = 0;
  readonly warnings = new Set<string>();
  /** The commits that are still to be examined, by the id of their branch, newest first. */
  private readonly pending = new Map<number, pb.CommitInfo[]>();
  private stream: FastImport | undefined;
  private savedAt = performance.now();

  constructor(private readonly context: WriterContext) {}

  async run(): Promise<void> {
    const { branches, head } = this.context;
    try {
      for (const { id } of branches.listed) await this.cover({ branch: id, position: head });
      await this.stream?.finish();
    } catch (error) {
      await this.stream?.abandon();
      throw error;
    }
    await this.save();
  }

  private async save(): Promise<void> {
    const { session, state, signal } = this.context;
    await checkVisible(session, state, signal);
    await state.save();
    this.savedAt = performance.now();
  }

  /** Stays on one branch as long as it can, since going to another one means fetching all that differs. */
  private async cover({ branch, position }: pb.Point): Promise<void> {
    const { parent, base, name } = this.context.branches.get(branch) as pb.Branch;
    if (branch !== MAIN_BRANCH) await this.cover({ branch: parent, position: Math.min(position, base) });
    // The edits of a side commit appear in the commit that merged it.
    if (name === "") return;
    const pending = this.pending.get(branch) ?? (await this.listNew(branch));
    this.pending.set(branch, pending);
    while ((pending.at(-1)?.position ?? Infinity) <= position) {
      const commit = pending.pop() as pb.CommitInfo;
      if (commit.mergeSource) await this.cover(commit.mergeSource);
      await this.examine(commit);
    }
  }

  private async listNew(branch: number): Promise<pb.CommitInfo[]> {
    const { session, state, head, signal } = this.context;
    const after = state.examined.get(branch)?.position ?? 0;
    const commits: pb.CommitInfo[] = [];
    for await (const commit of session.state
      .requireClient()
      .listCommits({ point: { branch, position: head } }, signal)) {
      if (commit.branch !== branch || commit.position <= after) break;
      commits.push(commit);
    }
    return commits;
  }

  private async examine(commit: pb.CommitInfo): Promise<void> {
    const { git, state, snapshots, branches } = this.context;
    const { branch, position, time, user, mergeSource } = commit;
    this.stream ??= new FastImport(git);
    const previous = state.commitAt({ branch, position }, branches);
    const source = mergeSource && state.commitAt(mergeSource, branches);
    const brought = source ? state.broughtBy(source, previous) : [];
    const { files, differ, warnings } = await snapshots.filesOf(commit, previous?.id, this.stream);
    for (const warning of warnings) this.warnings.add(warning);
    // A merge that changes no file still counts if it brings edits of the files, but not if it only brings other merges.
    if (differ || brought.some(({ parents }) => parents.length < 2)) {
      const parents = [previous, brought.length > 0 ? source : undefined].filter((parent) => parent !== undefined);
      // This ref keeps git from pruning the commits, whatever happens to the branches that users see.
      const id = await this.stream.commit(`refs/orrery/${branch}`, {
        user,
        time,
        message: messageOf(commit),
        parents: parents.map((parent) => parent.id),
        files,
      });
      state.add({ branch, position, time, id, parents: parents.map((parent) => parent.position) });
      this.written++;
    }
    state.examined.set(branch, { position, time });
    if (performance.now() - this.savedAt < SAVE_EVERY_MS) return;
    await this.stream.flush();
    await this.save();
  }
}

/** It names no branch, since a branch can be renamed and the commit's id must not depend on that. */
function messageOf({ comment, position }: pb.CommitInfo): string {
  return `${comment.trim() || `Commit ${position}`}\n\nOrrery-Position: ${position}\n`;
}
