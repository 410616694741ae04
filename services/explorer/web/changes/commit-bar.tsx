import { useState, type ReactElement } from "react";
import { connection } from "../link/connection.js";
import { kept } from "../link/kept.js";
import { report } from "../link/notices.js";
import { useStore } from "../link/store.js";
import { commit, write } from "../link/writes.js";
import { Button } from "../parts/button.js";
import { showForm } from "../parts/dialog.js";
import { counted } from "../parts/words.js";
import { showReview } from "./review.js";

/** It is there while there are uncommitted edits. */
export function CommitBar(): ReactElement | null {
  const { edits, away } = useStore(connection);
  const { comment, unanswered } = useStore(kept);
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
        onChange={({ target }) => kept.set({ comment: target.value })}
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
    action: () => write("discard", {}).then(() => kept.set({ comment: "" })),
    children: <p>Everything since your last commit is undone, and your locks are released.</p>,
  });
}
