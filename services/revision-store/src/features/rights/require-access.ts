import type { Policy } from "@orrery/policy";
import { pb } from "@orrery/protocol";
import type { Group } from "../../leader/group.js";
import { accessViewOfHead } from "./access-view.js";
import { denied } from "./policies.js";

/** The policy of the user who sent a command, and the group in which the command is decided. */
export interface Requester {
  readonly policy: Policy;
  readonly group: Group;
}

/** Refuses a command unless the user has the needed access to each of these objects at the branch's head. */
export async function requireAccess(
  { policy, group }: Requester,
  branch: number,
  ids: string[],
  needed: pb.Access,
): Promise<void> {
  if (policy.least >= needed) return;
  for (const { access } of (await accessViewOfHead(group.head(branch), policy, group).accessTo(ids)).values()) {
    if (access >= needed) continue;
    const verb = needed === pb.Access.WRITE ? "write" : "read";
    throw denied(`That is for those who may ${verb} every object that it covers. Ask an administrator for access.`);
  }
}
