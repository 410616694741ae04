/** Comparing, blame, and undoing and picking single commits. */
import { MergeConflictError, OrreryError } from "@orrery/client";
import type { Dice } from "../dice.js";
import { Failure, orRefusal, requireEqual } from "../failure.js";
import { ancestorsOf, commitsBetween, lineOf, type Commit } from "../ledger.js";
import { checkMeeting, checkWhole } from "../oracles/index.js";
import { checkChanges } from "../oracles/readers.js";
import { checkBlame, checkNarrowing, checkTree } from "../oracles/review.js";
import { differing, isItem } from "../picture.js";
import type { Work } from "../work.js";
import type { World } from "../world.js";
import { cleanWork } from "./history.js";
import { checkPreview, Referee } from "./merging.js";
import type { Actions } from "./step.js";
import { commitOrGiveUp, someBranch } from "./transactions.js";

const BLAMED_OBJECTS = 3;
const RECENT_COMMITS = 6;

/** Returns the newest commits whose effect on the transaction's branch is known without following other replays. */
function candidates({ world: { ledger }, reached }: Work, verb: "undo" | "pick"): Commit[] {
  const replayed = new Set(
    ledger.commits.flatMap(({ replay, merged }) => (replay && !merged ? [...replay.commits] : [])),
  );
  const known = ancestorsOf(reached);
  const elsewhere = new Set([...ledger.heads.values()].flatMap(lineOf).filter((commit) => !known.has(commit)));
  const isPlain = ({ previous, picture, version }: Commit): boolean =>
    !!previous?.picture.size &&
    [version, previous.version].every((each) => each === reached.version) &&
    differing(previous.picture, picture).length > 0;
  return (verb === "undo" ? lineOf(reached) : [...elsewhere])
    .filter((commit) => isPlain(commit) && !replayed.has(commit))
    .sort((a, b) => b.position - a.position)
    .slice(0, RECENT_COMMITS);
}

async function replayOne(verb: "undo" | "pick", world: World, user: string, dice: Dice): Promise<void> {
  const work = await cleanWork(world, user, dice);
  const { tx, reached } = work;
  const commit = dice.pick(candidates(work, verb), ({ position }) => String(position));
  if (!commit) return;
  const { position } = commit;
  const previous = commit.previous as Commit;
  const source = verb === "undo" ? { undo: position } : { pick: position };
  const referee = new Referee(work, dice);
  work.tell(`${verb === "undo" ? "undoes" : "picks"} ${position} on ${tx.branch}`);
  const outcome = await orRefusal(tx[verb](position, { resolve: referee.settle }), ["CONFLICT"]);
  if (outcome instanceof OrreryError) {
    if (outcome instanceof MergeConflictError && referee.mayContradict)
      return work.tell(`is refused: ${outcome.message}`);
    throw new Failure(`${verb} is refused for no reason`, outcome.message);
  }
  const commits = commitsBetween(previous, commit);
  work.noteEdits({ replay: tx.dirty ? { commits, revert: verb === "undo", on: reached } : undefined });
  const base = (verb === "undo" ? commit : previous).picture;
  const mine = (verb === "undo" ? previous : commit).picture;
  const result = work.edits.picture;
  checkMeeting({ base, mine, theirs: reached.picture, result, settled: referee.settled, between: [] });
  checkWhole(result);
  await checkPreview(work, source, referee);
  await commitOrGiveUp(work, dice.fork("replayed"));
  if (world.ledger.head(tx.branch).replay?.commits !== commits) return;
  const again = await tx.session.previewMerge(source, { branch: tx.branch });
  requireEqual(`${verb} counts twice`, [again.changes.length, again.conflicts.length], [0, 0]);
}

export const REVIEW: Actions = {
  review: [
    0,
    async (world, user, dice) => {
      const { ledger } = world;
      const session = await world.session(user);
      const branch = someBranch(world, dice);
      const after = ledger.head(branch);
      const other = someBranch(world, dice);
      const earlier = lineOf(ledger.head(other)).filter(({ picture }) => picture.size > 0);
      const before = earlier[dice.below(earlier.length)] as Commit;
      const from = { branch: other, at: before.position };
      world.tell(`${user} compares ${other}@${before.position} with ${branch}, and blames`);
      const whole = await session.compare(from, { branch }, { tree: true });
      checkChanges("a comparison", whole, before, after);
      checkTree(whole, before.picture, after.picture);
      const items = [...after.picture.values()].filter(isItem);
      const someItem = (): string | undefined => dice.pick(items, ({ label }) => label)?.id;
      const within = someItem();
      if (!within) return;
      checkNarrowing(await session.compare(from, { branch }, { within }), whole, within, [
        before.picture,
        after.picture,
      ]);
      for (let count = 0; count < BLAMED_OBJECTS; count++)
        await checkBlame(session, ledger, branch, someItem() as string);
    },
  ],

  undo: [0, (world, user, dice) => replayOne("undo", world, user, dice)],
  pick: [0, (world, user, dice) => replayOne("pick", world, user, dice)],
};
