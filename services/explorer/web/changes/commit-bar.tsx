import { useEffect, useState, type ReactElement } from "react";
import { connection } from "../state/connection.js";
import { savedWork } from "../state/saved-work.js";
import { report } from "../state/notices.js";
import { NO_STEPS } from "../state/undo-steps.js";
import { useStore } from "../state/store.js";
import { discard } from "../state/writes.js";
import { Button } from "../parts/button.js";
import { showForm } from "../parts/dialog.js";
import { counted } from "../parts/words.js";
import { checkAndCommit } from "./commit-check.js";
import { showReview } from "./review.js";
import { onStepKey, StepButton } from "./undo.js";

/** The bar at the bottom, which is shown while there are uncommitted edits, or steps that can be redone. */
export function CommitBar(): ReactElement | null {
  const { edits, away } = useStore(connection);
  const { comment, unanswered, steps } = useStore(savedWork);
  const [pressed, setPressed] = useState(false);
  const busy = pressed || unanswered !== undefined;
  useEffect(() => {
    addEventListener("keydown", onStepKey);
    return () => removeEventListener("keydown", onStepKey);
  }, []);
  if (!edits && steps.states.length === 0) return null;
  return (
    <form
      className="commit-bar"
      aria-label="Uncommitted edits"
      onSubmit={(event) => {
        event.preventDefault();
        if (busy) return;
        setPressed(true);
        checkAndCommit()
          .catch(report)
          .finally(() => setPressed(false));
      }}
    >
      <span className="undo-buttons">
        <StepButton direction="undo" />
        <StepButton direction="redo" />
      </span>
      {edits ? (
        <>
          <Button
            tone="quiet"
            icon={edits.conflicts > 0 ? "warning" : "edit"}
            action={showReview}
            title="Review the edits"
          >
            <strong>{counted(edits.count, "object")}</strong> edited on {edits.branch}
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
          {edits.conflicts > 0 ? (
            <Button key="settle" tone="danger" action={showReview}>
              Settle {counted(edits.conflicts, "conflict")}
            </Button>
          ) : (
            <Button type="submit" tone="primary" aria-busy={busy}>
              Commit
            </Button>
          )}
        </>
      ) : (
        <>
          <p>No uncommitted edits</p>
          <Button icon="close" label="Forget the steps" action={() => savedWork.set({ steps: NO_STEPS })} />
        </>
      )}
    </form>
  );
}

function confirmDiscard(): void {
  showForm("Discard your edits?", {
    submit: "Discard",
    danger: true,
    action: discard,
    children: <p>Everything since your last commit is lost, and your locks are released. You cannot undo this.</p>,
  });
}
