import type { Dice } from "../dice.js";
import { Work } from "../work.js";
import { Editing, type Edit } from "./editing.js";
import type { Action, Actions } from "./step.js";
import { RESOURCE_EDITS, TREE_EDITS } from "./tree-edits.js";
import { VALUE_EDITS } from "./value-edits.js";

export const OBJECT_EDITS = { ...VALUE_EDITS, ...TREE_EDITS };

export async function makeEdit(work: Work, edit: Edit, dice: Dice, near?: string): Promise<void> {
  await work.ready(dice);
  const done = await edit(new Editing(work, dice, near));
  work.noteEdits();
  if (done) work.tell(done);
}

export const EDITS: Actions = Object.fromEntries(
  Object.entries({ ...OBJECT_EDITS, ...RESOURCE_EDITS }).map(([name, [weight, edit]]) => {
    const action: Action = async (world, user, dice, near) =>
      makeEdit(await Work.of(world, user, dice), edit, dice, near);
    return [name, [weight, action]];
  }),
);
