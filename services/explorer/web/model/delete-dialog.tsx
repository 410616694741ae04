import { useEffect, type ReactElement } from "react";
import type { Edit, Responses } from "../../src/api.js";
import { EditedCard } from "../changes/edited-card.js";
import { connection } from "../state/connection.js";
import { go } from "../state/route.js";
import { select } from "../state/selection.js";
import { useStore } from "../state/store.js";
import { useQuery } from "../state/use-query.js";
import { edit } from "../state/writes.js";
import { closeDialog, Dialog, Form, showDialog } from "../parts/dialog.js";
import { focusSoon } from "../parts/focus.js";
import { Label } from "../parts/labels.js";
import { Banner, Waiting } from "../parts/states.js";
import { counted } from "../parts/words.js";

interface Deletion {
  branch: string;
  objects: string[];
  /** The name of the object, or a count of the objects. */
  title: string;
  /** Is called afterwards, with the container of the first object. */
  done?: (container: string | undefined) => void;
}

/** Shows what goes with some objects, and deletes them if the user agrees. */
export function showDelete(deletion: Deletion): void {
  showDialog(<DeleteDialog {...deletion} />);
}

export function showContainer(container: string | undefined): void {
  select([]);
  go({ object: container }, { replace: true });
}

function DeleteDialog({ branch, objects, title, done }: Deletion): ReactElement {
  const query = useQuery("deletion", { branch, objects });
  const { data } = query;
  const ready = data !== undefined && data.forbidden === 0;
  useEffect(() => void (ready && focusSoon("dialog [type=submit]")), [ready]);
  const action = async (): Promise<void> => {
    const edits = objects.map((object) => ({ kind: "delete", object }) satisfies Edit);
    const { step } = await edit(branch, { kind: "several", edits });
    closeDialog();
    done?.(step.after);
  };
  return (
    <Dialog title={`Delete ${title}?`} wide>
      <Form submit="Delete" danger ready={ready} action={action}>
        {data ? <Consequences deletion={data} /> : <Waiting query={query} />}
      </Form>
    </Dialog>
  );
}

function Consequences({ deletion }: { deletion: Responses["deletion"] }): ReactElement {
  const { removed, removedCount, changed, changedCount, forbidden } = deletion;
  const { opened } = useStore(connection);
  return (
    <>
      <p>
        This removes <strong>{counted(removedCount, "object")}</strong> and changes{" "}
        <strong>{counted(changedCount, "other")}</strong>. You can undo it until you commit.
        {opened?.secured && " If an object that you may not read refers to one of them, the commit is rejected."}
      </p>
      {forbidden > 0 && (
        <Banner tone="bad" icon="forbidden">
          You may not change {forbidden.toLocaleString("en")} of these objects, so you could not commit this. Ask an
          administrator for access.
        </Banner>
      )}
      <section className="consequences" aria-label="Removed">
        <h3>Removed</h3>
        <ul>
          {removed.map((item, index) => (
            <li key={index}>
              <Label item={item} />
              {item.access === "read" && <span className="badge warn">read-only</span>}
            </li>
          ))}
        </ul>
        <Unlisted count={removedCount - removed.length} />
      </section>
      {changedCount > 0 && (
        <section className="consequences" aria-label="Changed">
          <h3>Changed, because they refer to those</h3>
          {changed.map((edited) => (
            <EditedCard key={edited.item.id} edited={edited} />
          ))}
          <Unlisted count={changedCount - changed.length} />
        </section>
      )}
    </>
  );
}

function Unlisted({ count }: { count: number }): ReactElement | null {
  return count > 0 ? <p className="note">and {count.toLocaleString("en")} more</p> : null;
}
