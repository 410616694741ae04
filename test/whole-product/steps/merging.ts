/** What merges, picks and undos share: settling their conflicts, and checking their previews. */
import type { MergeConflict, MergeSide, MergeSource } from "@orrery/client";
import type { Dice } from "../dice.js";
import { requireEqual } from "../failure.js";
import { firstName } from "../metamodel.js";
import type { Settled } from "../oracles/index.js";
import { checkChanges } from "../oracles/readers.js";
import { checkTree } from "../oracles/review.js";
import type { Work } from "../work.js";

/** Chooses a side for each conflict of one merge, and the same side whenever it is asked again. */
export class Referee {
  readonly settled: Settled[] = [];
  private readonly way: MergeSide | "mixed";

  constructor(
    private readonly work: Work,
    private readonly dice: Dice,
  ) {
    this.way = dice.one("source", "target", "mixed");
  }

  get mayContradict(): boolean {
    return this.way === "mixed";
  }

  readonly choose = (conflict: MergeConflict): MergeSide => {
    if (this.way !== "mixed") return this.way;
    return this.dice.score(this.nameOf(conflict)) % 2 === 0 ? "source" : "target";
  };

  /** Chooses, and records the choice. */
  readonly settle = (conflict: MergeConflict): MergeSide => {
    const { object, feature, kind } = conflict;
    const side = this.choose(conflict);
    this.work.tell(`settles ${this.nameOf(conflict)} for the ${side}`);
    this.settled.push({
      object,
      feature: feature && firstName(feature),
      kind,
      side: side === "source" ? "mine" : "theirs",
    });
    return side;
  };

  private nameOf({ object, feature, kind }: MergeConflict): string {
    return this.work.world.labelled(`${kind} ${object}${feature ? `.${feature}` : ""}`);
  }
}

/** With the same choices, a preview shows what the transaction has just got as its edits. */
export async function checkPreview({ tx, reached, edits }: Work, source: MergeSource, referee: Referee): Promise<void> {
  // A preview finds conflicts by feature, even where the transaction finds them by object.
  if (referee.settled.some(({ kind }) => kind === "object")) return;
  const target = { branch: tx.branch, at: tx.position };
  const preview = await tx.session.previewMerge(source, { ...target, tree: true, resolve: referee.choose });
  requireEqual("a preview has other conflicts", preview.conflicts, []);
  checkChanges("a preview", preview, reached, { ...reached, picture: edits.picture });
  checkTree(preview, reached.picture, edits.picture);
}
