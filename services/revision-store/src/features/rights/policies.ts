import { Policy } from "@orrery/policy";
import { internal, OrreryError, pb } from "@orrery/protocol";
import type { EventBody } from "../../leader/command.js";
import type { RepositoryMetadata } from "../../storage/metadata.js";
import type { Secured } from "../../storage/security-metadata.js";

const MAX_POLICIES = 1024;

/**
 * Decoded policies by their encoded form, so that what a policy has cached during one call also serves the user's next.
 */
const policies = new Map<string, Policy>();

/**
 * Returns the policy that limits a call, or undefined if the repository is not secured or the caller is a service.
 * Throws UNAUTHENTICATED if the policy is missing or out of date. The session service then has it compiled again,
 * provided that the user has a token.
 */
export function policyOf(
  { rights, user, repository }: internal.Call,
  { security }: RepositoryMetadata,
): Policy | undefined {
  if (rights.length === 0) {
    if (!security) return undefined;
    const message = `The repository "${repository}" is secured. Give a password or a token: orrery login`;
    throw new OrreryError("UNAUTHENTICATED", message);
  }
  const key = Buffer.from(rights.buffer, rights.byteOffset, rights.length).toString("latin1");
  let policy = policies.get(key);
  if (!policy) {
    if (policies.size >= MAX_POLICIES) policies.clear();
    policy = new Policy(internal.Policy.decode(rights));
    policies.set(key, policy);
  }
  const { compiled } = policy;
  if (compiled.trusted) return undefined;
  if (compiled.position === security?.position && compiled.user === user) return policy;
  throw outOfDate();
}

export function outOfDate(): OrreryError {
  return new OrreryError("UNAUTHENTICATED", "The user's rights have changed. Send the request again.");
}

export function denied(message: string): OrreryError {
  return new OrreryError("PERMISSION_DENIED", message);
}

export function requireRight({ compiled }: Policy, right: keyof typeof pb.Right): void {
  if (compiled.rights.includes(pb.Right[right])) return;
  const name = right.toLowerCase().replace("_", "-");
  throw denied(`None of your roles has the right ${name}. An administrator can give it with: orrery role allow`);
}

/** Returns the event that makes every compiled policy out of date. */
export function policyInvalidation({ settings }: Secured): EventBody {
  return { $case: "securityChanged", value: settings };
}
