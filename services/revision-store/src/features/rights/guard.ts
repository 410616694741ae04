/** The guard that checks a judged commit on a secured repository (SEC-20, SEC-22). */
import { SECURITY_URI, type Policy } from "@orrery/policy";
import { OrreryError } from "@orrery/protocol";
import type { JudgedCommit } from "../../commit/guard.js";
import type { EventBody } from "../../leader/command.js";
import type { Group } from "../../leader/group.js";
import type { Secured } from "../../storage/security-metadata.js";
import { accessViewOfHead, type ObjectAccess } from "./access-view.js";
import { requireMergeable } from "./merge-records.js";
import { policyInvalidation, policyOf, requireRight } from "./policies.js";
import { checkRealmChange } from "./realm.js";
import { isMove } from "./transitions.js";
import { requireWritable } from "./write-access.js";

const MAX_LOGGED_PATHS = 8;

/** Refuses a commit that the author may not make. Returns the event that invalidates the policies, if one is needed. */
export function guardRights(commit: JudgedCommit, group: Group): Promise<EventBody | undefined> | undefined {
  const { metadata } = group.state;
  return metadata.security && guardSecured(commit, group, metadata.security, policyOf(commit.context.call, metadata));
}

async function guardSecured(
  commit: JudgedCommit,
  group: Group,
  security: Secured,
  policy: Policy | undefined,
): Promise<EventBody | undefined> {
  const { head, body } = commit;
  const evolves = body.packages.length > 0;
  if (policy) {
    if (evolves) requireRight(policy, "REGISTER_PACKAGE");
    const before = accessViewOfHead(head, policy, group);
    const transitions = await requireWritable(commit, before);
    await requireMergeable(body, before, group, commit.context.call);
    const paths = new Set(transitions.map(({ before, after }) => (after ?? (before as ObjectAccess)).path));
    // Logged paths let a session service filter the commit by itself. Without them it asks the store, which also checks
    // that the user's policy is current.
    const plain = paths.size <= MAX_LOGGED_PATHS && !paths.has(security.settings.path) && !transitions.some(isMove);
    if (plain && !evolves) body.paths = [...paths];
  }

  if (body.packages.some((version) => version.package?.nsUri === SECURITY_URI)) {
    throw new OrreryError("INVALID_ARGUMENT", `The package ${SECURITY_URI} is Orrery's own. Leave it out.`);
  }
  const realmChanged = await checkRealmChange(commit, security, policy, group.state.position + 1);
  // Permissions identify a class by its name and its supertypes, which a new version may change.
  return realmChanged || evolves ? policyInvalidation(security) : undefined;
}
