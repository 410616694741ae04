import { hasCode, OrreryError, type internal, type pb } from "@orrery/protocol";

const MAX_RENEWALS = 10;

/** What a token is good for on a secured repository. */
export interface Admission extends Omit<internal.AdmitResponse, "policy"> {
  readonly user: string;
  readonly rights: Uint8Array;
  /** Of the SecurityChanged event that the policy follows. */
  readonly position: number;
  /** What the store has said of classes and paths under this policy. */
  readonly verdicts: Map<string, Promise<readonly pb.Access[]>>;
}

/** Undefined: the repository is not secured. */
export type Admitting = Promise<Admission | undefined>;

/** One call's or stream's hold on a token. */
export class Pass {
  admission: Admission | undefined;
  private source: Admitting | undefined;

  constructor(private readonly lookUp: (stale: Admitting | undefined) => Admitting) {}

  checkExpiry(): void {
    const expires = this.admission?.expires ?? 0;
    if (expires > 0 && expires <= Date.now())
      throw new OrreryError("UNAUTHENTICATED", "The token has expired. Log in again.");
  }

  /** Does nothing if another caller has replaced `stale` meanwhile. Fails if the token is no longer good. */
  async renew(stale = this.admission): Promise<void> {
    if (stale !== this.admission) return;
    const source = this.lookUp(this.source);
    [this.admission, this.source] = [await source, source];
  }
}

/** Makes a call again, with a new policy, for as long as the one that it carried turns out to be outdated. */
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
