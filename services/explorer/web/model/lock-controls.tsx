import type { ReactElement } from "react";
import type { Item, Lock, Sheet } from "../../src/api.js";
import { call, connection } from "../state/connection.js";
import { useRoute } from "../state/route.js";
import { useStore } from "../state/store.js";
import { Button } from "../parts/button.js";
import { Field, showForm } from "../parts/dialog.js";
import { titleOf } from "../parts/words.js";

export function LockButton({ sheet: { item, locks, properties } }: { sheet: Sheet }): ReactElement | null {
  const { branch } = useRoute();
  const lock = (recursive: boolean): Promise<null> => call("lock", { branch, object: item.id, recursive });
  const hasContents =
    item.kind === "folder" || properties.some(({ kind, count }) => kind === "containment" && count > 0);
  const mine = locks.some((each) => each.mine);
  if (locks.length > 0 && !mine) return null;
  return (
    <>
      <Button
        icon="lock"
        action={() => (mine ? call("unlock", { branch, objects: [item.id], recursive: true }) : lock(false))}
      >
        {mine ? "Release" : "Lock"}
      </Button>
      {hasContents && !mine && <Button action={() => lock(true)}>Lock with contents</Button>}
    </>
  );
}

/** Only administrators get the button. */
export function BreakLock({ item, lock }: { item: Item; lock: Lock }): ReactElement | null {
  const { branch } = useRoute();
  const { opened } = useStore(connection);
  const confirm = (): void =>
    showForm(`Break the lock on ${titleOf(item)}?`, {
      submit: "Break the lock",
      danger: true,
      action: (fields) => call("breakLock", { branch, object: item.id, recursive: fields.has("recursive") }),
      children: (
        <>
          <p>
            <strong>{lock.user}</strong> may be in the middle of an edit, which others could then overtake.
          </p>
          <Field label="Break those on its contents too" type="checkbox" name="recursive" />
        </>
      ),
    });
  return opened?.administrator ? <Button action={confirm}>Break…</Button> : null;
}
