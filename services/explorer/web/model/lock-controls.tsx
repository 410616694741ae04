import type { ReactElement } from "react";
import type { Lock, LockedObjects, Sheet } from "../../src/api.js";
import { call, connection } from "../state/connection.js";
import { useRoute } from "../state/route.js";
import { useStore } from "../state/store.js";
import { useQuery } from "../state/use-query.js";
import { Button } from "../parts/button.js";
import { showForm } from "../parts/dialog.js";
import { Banner } from "../parts/states.js";
import { counted, titleOf } from "../parts/words.js";

export function LockButton({ sheet: { item, locks, properties } }: { sheet: Sheet }): ReactElement | null {
  const { branch } = useRoute();
  const lock = (recursive: boolean): Promise<null> => call("lock", { branch, object: item.id, recursive });
  const hasContents =
    item.kind === "folder" || properties.some(({ kind, count }) => kind === "containment" && count > 0);
  const mine = locks.find((each) => each.mine);
  if (locks.length > 0 && !mine) return null;
  return (
    <>
      <Button icon="lock" action={() => (mine ? call("unlock", { branch, grant: mine.grant }) : lock(false))}>
        {mine ? "Release" : "Lock"}
      </Button>
      {hasContents && !mine && <Button action={() => lock(true)}>Lock with contents</Button>}
    </>
  );
}

/** Only administrators get the button. */
export function BreakLock({ lock }: { lock: Lock }): ReactElement | null {
  const { branch } = useRoute();
  const { opened } = useStore(connection);
  const confirm = (): void =>
    showForm("Break this lock?", {
      submit: "Break the lock",
      danger: true,
      action: () => call("breakLock", { branch, grant: lock.grant }),
      children: <Consequences branch={branch} lock={lock} />,
    });
  return opened?.administrator ? <Button action={confirm}>Break…</Button> : null;
}

function Consequences({ branch, lock }: { branch: string; lock: Lock }): ReactElement {
  const objects = useQuery("locks", { branch }, false).data?.locks.find(({ grant }) => grant === lock.grant);
  return (
    <p>
      <strong>{lock.user}</strong> holds it{objects && <> on {phraseFor(objects)}</>}, and may be in the middle of an
      edit, which others could then overtake. They are told that you broke it.
    </p>
  );
}

/** Tells the user of the locks that they have lost, until they dismiss that. */
export function LostLocks(): ReactElement {
  const { lostLocks } = useStore(connection);
  const dismiss = <Button action={() => call("dismissLostLocks", {})}>Dismiss</Button>;
  return (
    <>
      {lostLocks.map(({ user, objects }, index) => {
        const lock = <>lock{objects && <> on {phraseFor(objects)}</>}</>;
        return (
          <Banner key={index} tone="bad" icon="lock" actions={index === lostLocks.length - 1 && dismiss}>
            {user === null ? (
              <>Your {lock} has expired.</>
            ) : (
              <>
                <strong>{user}</strong> broke your {lock}.
              </>
            )}{" "}
            Your edits are kept, but others can now change the same objects.
          </Banner>
        );
      })}
    </>
  );
}

/** Says what a lock covers besides its first object. */
export function restOf({ others, inside }: LockedObjects): string {
  if (others === 0) return "";
  return inside ? `with ${counted(others, "object")} inside` : `and ${counted(others, "other object")}`;
}

function phraseFor(objects: LockedObjects): ReactElement {
  return (
    <>
      <strong>{titleOf(objects.item)}</strong>
      {objects.others > 0 && ` ${restOf(objects)}`}
    </>
  );
}
