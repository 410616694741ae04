import { useState, type ReactElement } from "react";
import type { Conflict, Side } from "../../src/api.js";
import { connection } from "../state/connection.js";
import { useStore } from "../state/store.js";
import { useQuery } from "../state/use-query.js";
import { edit, settle } from "../state/writes.js";
import { closeDialog, Dialog, Form, showDialog } from "../parts/dialog.js";
import { Pager } from "../parts/pager.js";
import { Waiting } from "../parts/states.js";
import { ConflictCard } from "./conflict-card.js";
import { EditedCard } from "./edited-card.js";

/** Only a merge leaves something to commit when no object is changed. */
const RECORDS_MERGE = "A commit still records the merge, so merging again would not bring these changes.";

export function showReview(): void {
  showDialog(<Review />);
}

/** Lists the uncommitted edits, or their conflicts if there are any. */
function Review(): ReactElement {
  const inConflict = Boolean(useStore(connection).edits?.conflicts);
  const query = useQuery("pending", inConflict ? {} : null);
  return (
    <Dialog title={inConflict ? "Settle the conflicts" : "Uncommitted edits"} wide>
      {!inConflict && <EditedObjects />}
      {inConflict && (query.data ? <ConflictChoices conflicts={query.data.conflicts} /> : <Waiting query={query} />)}
    </Dialog>
  );
}

function EditedObjects(): ReactElement {
  const [wanted, turnTo] = useState(0);
  const query = useQuery("editedObjects", { offset: wanted });
  const { edits } = useStore(connection);
  if (!query.data) return <Waiting query={query} />;
  const { objects, total, offset, pageSize } = query.data;
  const takeBack = (object: string, feature: string | undefined): unknown =>
    edits && edit(edits.branch, { kind: "takeBack", object, feature });
  return (
    <div data-undoable>
      {objects.map((edited) => (
        <EditedCard key={edited.item.id} edited={edited} takeBack={(feature) => takeBack(edited.item.id, feature)} />
      ))}
      {total === 0 && <p className="note">No object is changed. {edits && RECORDS_MERGE}</p>}
      <Pager name="edits" offset={offset} size={pageSize} total={total} turnTo={turnTo} />
    </div>
  );
}

function ConflictChoices({ conflicts }: { conflicts: Conflict[] }): ReactElement {
  const [choices, setChoices] = useState<Record<string, Side>>({});
  const keep = async (): Promise<void> => {
    for (const [key, side] of Object.entries(choices)) await settle({ key, side });
    setChoices({});
    if (!connection.state.edits?.conflicts) closeDialog();
  };
  return (
    <Form submit="Keep the chosen" ready={conflicts.some(({ key }) => choices[key])} action={keep}>
      <p>Others have committed changes to what you edited. Choose what to keep, and then commit.</p>
      {conflicts.map((conflict) => (
        <ConflictCard
          key={conflict.key}
          conflict={conflict}
          names={{ mine: "Mine", theirs: "Theirs" }}
          chosen={choices[conflict.key]}
          choose={(side) => setChoices({ ...choices, [conflict.key]: side })}
        />
      ))}
    </Form>
  );
}
