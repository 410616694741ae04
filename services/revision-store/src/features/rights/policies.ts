import { Policy } from "@orrery/policy";
import { internal, OrreryError, pb } from "@orrery/protocol";
import type { RepositoryMetadata } from "../../storage/metadata.js";

const MAX_POLICIES = 1024;

/** By their bytes, so that what one call has worked out serves the user's next. */
const policies = new Map<string, Policy>();

/**
 * What limits a call. Undefined: nothing, for the repository is not secured or the caller is a service. A caller who is
 * told UNAUTHENTICATED has the user's policy compiled again, if the user has a token.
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
    policies.set(key, (policy = new Policy(internal.Policy.decode(rights))));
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
