/** Filters the log for one user. */
import { EventAssembler, MAIN_BRANCH, splitEvent, withIncarnation } from "@orrery/model";
import { isPublic, withBody } from "@orrery/policy";
import { pb, type internal } from "@orrery/protocol";
import type { Stream } from "../../api/handlers.js";
import { isReadable } from "./access-view.js";
import { limitCommit } from "./limited-changes.js";
import type { LimitedContext } from "./limited-reads.js";

export async function* limitedLog(
  request: internal.ReadLogRequest,
  context: LimitedContext,
  read: Stream<internal.ReadLogRequest, internal.ReadLogResponse>,
): AsyncIterable<internal.ReadLogResponse> {
  const assembler = new EventAssembler();
  for await (const page of read(request, context.unlimited)) {
    const parts: Uint8Array[] = [];
    for (const event of page.parts.flatMap((part) => assembler.push(part) ?? [])) {
      context.signal.throwIfAborted();
      const limited = withBody(event, await limitBody(event, context));
      for (const part of splitEvent(limited)) parts.push(withIncarnation(part, event.incarnation));
    }
    if (parts.length > 0) yield { parts };
  }
}

async function limitBody(event: pb.Event, context: LimitedContext): Promise<pb.Event["body"]> {
  const { body, position } = event;
  if (body?.$case === "commit") {
    const value = await limitCommit(body.value, position, context);
    return value && { $case: "commit", value };
  }
  if (isPublic(event) || context.policy.least >= pb.Access.READ) return body;
  if (body?.$case === "unitChanged") {
    const root = body.value.change?.value;
    if (typeof root !== "string") return body;
    const seen = await context.accessViewAt({ branch: MAIN_BRANCH, position }).accessTo([root]);
    return isReadable(seen.get(root)) ? body : undefined;
  }
  if (body?.$case !== "locksChanged") return undefined;
  const changes: pb.LockChange[] = [];
  for (const change of body.value.changes) changes.push(...(await limitLocks(change, position, context)));
  return changes.length > 0 ? { $case: "locksChanged", value: { changes } } : undefined;
}

/** A user sees every change to their own locks, and changes to others' locks on objects that the user may read. */
async function limitLocks(change: pb.LockChange, position: number, context: LimitedContext): Promise<pb.LockChange[]> {
  if (change.holder?.user === context.call.user) return [change];
  const branch = change.holder?.point?.branch ?? MAIN_BRANCH;
  const named = change.counts.flatMap(({ ids }) => ids);
  const seen = await context.accessViewAt({ branch, position }).accessTo(named);
  // Objects that no longer exist were deleted by the commit just before this event, so their access is read before
  // that.
  const deleted = named.filter((id) => !seen.has(id));
  const earlier = await context.accessViewAt({ branch, position: Math.max(1, position - 2) }).accessTo(deleted);
  const counts = change.counts
    .map((some) => ({ ...some, ids: some.ids.filter((id) => isReadable(seen.get(id) ?? earlier.get(id))) }))
    .filter(({ ids }) => ids.length > 0);
  return counts.length > 0 || change.becomes ? [{ ...change, counts }] : [];
}
