import { useState, type ReactElement } from "react";
import type { Conflict } from "../../src/api.js";
import { connection } from "../state/connection.js";
import { useStore } from "../state/store.js";
import { useQuery } from "../state/use-query.js";
import { write } from "../state/writes.js";
import { closeDialog, Dialog, Form, showDialog } from "../parts/dialog.js";
import { ItemLink, StateBadge } from "../parts/labels.js";
import { Waiting } from "../parts/states.js";
import { ConflictCard, type Side } from "./conflict-card.js";

export function showReview(): void {
  showDialog(<Review />);
}

/** Lists the uncommitted edits, or their conflicts if there are any. */
function Review(): ReactElement {
  const query = useQuery("pending", {});
  const { edits } = useStore(connection);
  const { items = [], conflicts = [] } = query.data ?? {};
  const unlisted = (edits?.count ?? 0) - items.length;
  return (
    <Dialog title={edits?.conflicts ? "Settle the conflicts" : "Uncommitted edits"} wide={Boolean(edits?.conflicts)}>
      {!query.data && <Waiting query={query} />}
      {conflicts.length > 0 && <ConflictChoices conflicts={conflicts} />}
      {query.data && conflicts.length === 0 && (
        <ul className="listing" onClick={({ target }) => (target as Element).closest("a") && closeDialog()}>
          {items.map((item) => (
            <li key={item.id}>
              <ItemLink item={item} />
              <StateBadge state={item.state} />
            </li>
          ))}
          {unlisted > 0 && <li className="note">and {unlisted.toLocaleString("en")} more</li>}
          {items.length === 0 && <li className="note">No object is changed.</li>}
        </ul>
      )}
    </Dialog>
  );
}

function ConflictChoices({ conflicts }: { conflicts: Conflict[] }): ReactElement {
  const [choices, setChoices] = useState<Record<string, Side>>({});
  const settle = async (): Promise<void> => {
    for (const [key, side] of Object.entries(choices)) await write("settle", { key, side });
    setChoices({});
    if (!connection.state.edits?.conflicts) closeDialog();
  };
  return (
    <Form submit="Keep the chosen" ready={conflicts.some(({ key }) => choices[key])} action={settle}>
      <p>Others have committed changes to what you edited. Choose what to keep, and then commit.</p>
      {conflicts.map((conflict) => (
        <ConflictCard
          key={conflict.key}
          conflict={conflict}
          names={{ mine: "Mine", theirs: conflict.user ? `Theirs, by ${conflict.user}` : "Theirs" }}
          chosen={choices[conflict.key]}
          choose={(side) => setChoices({ ...choices, [conflict.key]: side })}
        />
      ))}
    </Form>
  );
}
