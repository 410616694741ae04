import type { User } from "@orrery/policy";
import { internal, OrreryError, rightsMethods } from "@orrery/protocol";
import type { Secured } from "./realms.js";
import type { Store } from "./store.js";

/** Somebody whose policy is that of the current realm. */
export class Caller {
  readonly policy: internal.Policy;

  constructor(
    readonly secured: Secured,
    readonly store: Store,
    rights: Uint8Array,
  ) {
    this.policy = internal.Policy.decode(rights);
    const { trusted, incarnation, position } = this.policy;
    if (trusted || (incarnation === secured.incarnation && position === secured.position)) return;
    throw new OrreryError("UNAUTHENTICATED", "The repository is secured. Give a password or a token: orrery login");
  }

  requireAdministrator(action: string): void {
    if (this.policy.administrator) return;
    throw new OrreryError("PERMISSION_DENIED", `Only an administrator can ${action}. Ask one.`);
  }

  userCalled(name: string): User {
    const user = this.secured.realm.users.find((known) => known.name === name);
    if (user) return user;
    throw new OrreryError("NOT_FOUND", `The realm has no user ${JSON.stringify(name)}. See: orrery user list`);
  }

  /** Ends whatever rests on credentials that are gone, on every replica and in the log's order. */
  async outdatePolicies(): Promise<void> {
    await this.store.append(rightsMethods.outdatePolicies, {});
  }
}
