/** Checks that git and the repository both still have the history that a mirror remembers. */
import type { Session } from "@orrery/client";
import { StoredModel } from "@orrery/files/low-level";
import { OrreryError } from "@orrery/protocol";
import type { Git } from "./git.js";
import type { CommitStamp, MirrorState } from "./mirror-state.js";

/** Commits that git has lost, as in a power cut, are written again. */
export async function checkGit(git: Git, state: MirrorState): Promise<void> {
  const ids = state.tips.map(({ id }) => `${id}\n`).join("");
  if (ids !== "" && (await git.pipe(ids, "cat-file", "--batch-check")).includes(" missing")) state.forgetCommits();
}

/** After a restore, git may have the only copy of some commits. So the mirror never replaces them. */
export async function checkRepository(session: Session, state: MirrorState, signal?: AbortSignal): Promise<void> {
  const branches = await session.state.currentBranches(signal);
  const has = async (branch: number, { position, time }: CommitStamp): Promise<boolean> => {
    if (position > session.position || !branches.get(branch)?.name) return false;
    const request = { point: { branch, position }, limit: 1 };
    for await (const last of session.state.requireClient().listCommits(request, signal)) {
      return last.position === position && last.time === time;
    }
    return false;
  };
  for (const [branch, examined] of state.examined) {
    if (await has(branch, examined)) continue;
    const tip = state.byBranch.get(branch)?.at(-1);
    if (!tip) state.examined.delete(branch);
    else if (await has(branch, tip)) state.examined.set(branch, { position: tip.position, time: tip.time });
    else {
      const message =
        `The mirror has commit ${tip.position}, and ${session.url} does not show it. That is another repository, or it ` +
        "has been restored from an older backup, or your rights have changed. The mirror is unchanged: keep it, and " +
        "mirror into a new folder. The commits that both have will get the same ids.";
      throw new OrreryError("WRONG_INCARNATION", message);
    }
  }
}

/**
 * A folder that the user may not read looks as if it had been deleted. The first mirrored commit is known to have it,
 * which tells the two apart.
 */
export async function checkVisible(session: Session, state: MirrorState, signal?: AbortSignal): Promise<void> {
  const [first] = state.byId.values();
  if (!first) return;
  const point = { branch: first.branch, position: first.position };
  const model = new StoredModel(session, point, session.state.metamodelAt(point), signal);
  await model.load({ paths: [state.path] });
  if (model.nodes.has(state.path)) return;
  throw new OrreryError(
    "PERMISSION_DENIED",
    `You may not read ${state.path} any more. Ask an administrator for access.`,
  );
}
