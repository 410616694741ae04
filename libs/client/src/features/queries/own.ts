import { OrreryError } from "@orrery/protocol";
import { handleOf, type Handle } from "../../objects/handle.js";
import type { SyncedView } from "../../sync/synced-view.js";

export function ownHandle(view: SyncedView, object: object): Handle {
  const handle = handleOf(object);
  if (handle.view) return view.own(object);
  throw new OrreryError(
    "INVALID_ARGUMENT",
    `This ${handle.class?.name ?? "object"} is in no resource. Attach it first.`,
  );
}

/** Returns the handle of an object that the server must know, and rejects a new object. */
export function committedHandle(view: SyncedView, object: object): Handle {
  const handle = ownHandle(view, object);
  if (handle.base || !handle.draft) return handle;
  throw new OrreryError("INVALID_ARGUMENT", `${handle.toString()} is new, and unknown to the server. Commit it first.`);
}
