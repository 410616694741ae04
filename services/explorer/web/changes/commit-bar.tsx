import { useState, type ReactElement } from "react";
import { connection } from "../state/connection.js";
import { savedWork } from "../state/saved-work.js";
import { report } from "../state/notices.js";
import { useStore } from "../state/store.js";
import { commit, write } from "../state/writes.js";
import { Button } from "../parts/button.js";
import { showForm } from "../parts/dialog.js";
import { counted } from "../parts/words.js";
import { showReview } from "./review.js";

/** The bar at the bottom, which is shown while there are uncommitted edits. */
export function CommitBar(): ReactElement | null {
  const { edits, away } = useStore(connection);
  const { comment, unanswered } = useStore(savedWork);
  const [pressed, setPressed] = useState(false);
  const busy = pressed || unanswered !== undefined;
  if (!edits) return null;
  const { branch, count, conflicts } = edits;
  return (
    <form
      className="commit-bar"
      aria-label="Uncommitted edits"
      onSubmit={(event) => {
        event.preventDefault();
        if (busy) return;
        setPressed(true);
        commit()
          .catch(report)
          .finally(() => setPressed(false));
      }}
    >
      <Button tone="quiet" icon={conflicts > 0 ? "warning" : "edit"} action={showReview} title="Review the edits">
        <strong>{counted(count, "object")}</strong> edited on {branch}
      </Button>
      <input
        aria-label="Comment"
        placeholder="Say what you changed, and why"
        value={comment}
        readOnly={busy}
        onChange={({ target }) => savedWork.set({ comment: target.value })}
      />
      <Button disabled={busy || away !== undefined} action={confirmDiscard}>
        Discard
      </Button>
      {conflicts > 0 ? (
        <Button key="settle" tone="danger" action={showReview}>
          Settle {counted(conflicts, "conflict")}
        </Button>
      ) : (
        <Button type="submit" tone="primary" aria-busy={busy}>
          Commit
        </Button>
      )}
    </form>
  );
}

function confirmDiscard(): void {
  showForm("Discard your edits?", {
    submit: "Discard",
    danger: true,
    action: () => write("discard", {}).then(() => savedWork.set({ comment: "" })),
    children: <p>Everything since your last commit is undone, and your locks are released.</p>,
  });
}
