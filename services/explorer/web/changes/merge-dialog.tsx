import { useState, type ReactElement } from "react";
import type { Conflict } from "../../src/api.js";
import { savedWork } from "../state/saved-work.js";
import { announce } from "../state/notices.js";
import { go, useRoute } from "../state/route.js";
import { merge as sendMerge } from "../state/writes.js";
import { Button } from "../parts/button.js";
import { closeDialog, Dialog, Form } from "../parts/dialog.js";
import { counted } from "../parts/words.js";
import { ConflictCard, type Side } from "./conflict-card.js";

const SIDES = { mine: "target", theirs: "source" } as const;

/** A merge ends as uncommitted edits, which the user can look through before committing them. */
export function MergeDialog({ sources }: { sources: string[] }): ReactElement {
  const { branch } = useRoute();
  const [source, setSource] = useState(sources[0] ?? "");
  const [conflicts, setConflicts] = useState<Conflict[]>([]);
  const [choices, setChoices] = useState<Record<string, Side>>({});
  const names = { mine: branch, theirs: source };
  const open = conflicts.filter(({ key }) => !choices[key]).length;

  const merge = async (): Promise<void> => {
    const sides = Object.fromEntries(Object.entries(choices).map(([key, side]) => [key, SIDES[side]]));
    const outcome = await sendMerge({ branch, source, choices: sides });
    if (outcome.conflicts.length > 0) return setConflicts(outcome.conflicts);
    closeDialog();
    if (!outcome.edits) return announce(`${branch} already has everything from ${source}.`);
    savedWork.set({ comment: `Merge ${source}` });
    go({ at: undefined });
    announce("Merged. Look it over, and commit to store it.");
  };
  const chooseAll = (side: Side): void =>
    setChoices({ ...choices, ...Object.fromEntries(conflicts.map(({ key }) => [key, side])) });

  return (
    <Dialog title={`Merge into ${branch}`} wide={conflicts.length > 0}>
      <Form submit="Merge" ready={open === 0} action={merge}>
        {conflicts.length === 0 ? (
          <label className="field">
            <span>Take the changes of</span>
            <select value={source} onChange={({ target }) => setSource(target.value)}>
              {sources.map((path) => (
                <option key={path}>{path}</option>
              ))}
            </select>
          </label>
        ) : (
          <div className="spread">
            <p>
              Both branches changed the same things.{" "}
              {open > 0 ? `Choose what to keep in ${counted(open, "case")}.` : "All are settled."}
            </p>
            <Button action={() => chooseAll("mine")}>Prefer {branch}</Button>
            <Button action={() => chooseAll("theirs")}>Prefer {source}</Button>
          </div>
        )}
        {conflicts.map((conflict) => (
          <ConflictCard
            key={conflict.key}
            conflict={conflict}
            names={names}
            chosen={choices[conflict.key]}
            choose={(side) => setChoices({ ...choices, [conflict.key]: side })}
          />
        ))}
      </Form>
    </Dialog>
  );
}
