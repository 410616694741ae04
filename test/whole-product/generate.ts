/** Makes a script from a seed. */
import { seeded } from "../harness/random.js";
import type { Script } from "./script.js";
import { EDITS } from "./steps/edits.js";
import { ACTIONS } from "./steps/index.js";
import { USERS } from "./world.js";

const STEPS = 80;
const CONTEST_PERCENT = 15;
/** Objects of the first model. */
const SITES = ["plant", "pump", "rotor", "valve", "depot"];

export function generate(seed: number): Script {
  const random = seeded(seed);
  // Each script favours a few kinds of edit, since two edits must mostly be of one kind to collide.
  const urn = Object.entries(ACTIONS).flatMap(([name, [weight]]) => {
    if (weight === 0) return [];
    const emphasis = name in EDITS ? random.pick([0, 0.3, 0.3, 1, 4]) : random.pick([0.5, 1, 1, 2]);
    return Array<string>(Math.round(weight * emphasis * 10)).fill(name);
  });
  const edits = urn.filter((name) => name in EDITS);
  const script: string[] = [];
  const add = (user: string, action: string, ...near: string[]): void => {
    // The last digits are the step's own, and become the values that it writes.
    script.push([user, action, random.below(2000) * 1_000_000 + script.length + 1, ...near].join(" "));
  };

  /** Two users edit the same corner of the model. Their edits meet as commits or, if their branches differ, in a merge. */
  const contest = (): void => {
    const first = random.pick(USERS);
    const second = random.pick(USERS.filter((user) => user !== first));
    const site = random.pick(SITES);
    const kinds = [random.pick(edits), random.pick(edits), random.pick(["move", "remove", "create"])];
    if (random.below(3) === 0) {
      add(second, "reopen");
      add(second, "remove", random.pick(["plant", site]));
    }
    for (const user of [first, second]) {
      for (let count = 1 + random.below(3); count > 0; count--) add(user, random.pick(kinds), site);
    }
    add(first, "commit");
    if (random.below(3) === 0) add(second, random.pick(urn), site);
    add(second, random.pick(["commit", "merge"]));
  };

  while (script.length < STEPS) {
    if (edits.length > 0 && random.below(100) < CONTEST_PERCENT) contest();
    else add(random.pick(USERS), random.pick(urn));
  }
  // Each user gets a working copy somewhere on the way, and commits from it after all that has happened since.
  for (const user of USERS) {
    add(user, "pullFiles");
    script.splice(random.below(STEPS), 0, script.pop() as string);
  }
  for (const user of [...USERS, random.pick(USERS)]) add(user, "commitFiles");
  // These come last, so that there is a history to review, and the steps before them do not depend on them.
  for (const action of ["pick", "undo", "merge", "commit", "review"]) {
    for (const user of USERS.slice(random.below(2))) add(user, action);
  }
  return script;
}
