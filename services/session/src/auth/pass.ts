import { hasCode, OrreryError, type internal, type pb } from "@orrery/protocol";

const MAX_RENEWALS = 10;

/** The user and the policy that a token grants on a secured repository. */
export interface Admission extends Omit<internal.AdmitResponse, "policy"> {
  readonly user: string;
  readonly rights: Uint8Array;
  /** The position of the SecurityChanged event from which the policy was compiled. */
  readonly position: number;
  /** A cache of the store's answers about the access to classes and paths under this policy. */
  readonly verdicts: Map<string, Promise<readonly pb.Access[]>>;
}

/** A lookup of a token. It resolves to undefined if the repository is not secured. */
export type Admitting = Promise<Admission | undefined>;

/** The admission that one call or stream uses. It can be renewed when the realm changes. */
export class Pass {
  admission: Admission | undefined;
  private source: Admitting | undefined;

  constructor(private readonly lookUp: (stale: Admitting | undefined) => Admitting) {}

  checkExpiry(): void {
    const expires = this.admission?.expires ?? 0;
    if (expires > 0 && expires <= Date.now())
      throw new OrreryError("UNAUTHENTICATED", "The token has expired. Log in again.");
  }

  /**
   * Fetches a new admission, unless another caller has already replaced `stale`. Fails if the token is no longer valid.
   */
  async renew(stale = this.admission): Promise<void> {
    if (stale !== this.admission) return;
    const source = this.lookUp(this.source);
    this.admission = await source;
    this.source = source;
  }
}

/** Makes a call, and retries it with a renewed policy while the store reports that the policy is outdated. */
export function withRights<T>({ pass }: { readonly pass?: Pass }, attempt: () => Promise<T>): Promise<T> {
  return pass ? renewing(pass, attempt) : attempt();
}

async function renewing<T>(pass: Pass, attempt: () => Promise<T>): Promise<T> {
  pass.checkExpiry();
  for (let renewals = 0; renewals < MAX_RENEWALS; renewals++) {
    const used = pass.admission;
    try {
      return await attempt();
    } catch (error) {
      if (!hasCode(error, "UNAUTHENTICATED")) throw error;
    }
    await pass.renew(used);
  }
  throw new OrreryError("UNAVAILABLE", "The realm is changing too often. Send the request again.");
}
