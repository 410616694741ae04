import type { User } from "@orrery/policy";
import { internal, OrreryError, rightsMethods } from "@orrery/protocol";
import type { SecuredRepository } from "./realms.js";
import type { Store } from "./store.js";

/** An authenticated user whose policy was compiled from the current realm. */
export class Caller {
  readonly policy: internal.Policy;

  constructor(
    readonly secured: SecuredRepository,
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

  /**
   * Makes every replica check its tokens again, from this position in the log on. That ends the sessions whose
   * credentials are gone.
   */
  async invalidatePolicies(): Promise<void> {
    await this.store.append(rightsMethods.outdatePolicies, {});
  }
}
