/**
 * Finds out who makes a call. The store has the last word: it refuses a call on a secured repository that has no policy
 * or an outdated one. So a call without a token costs nothing here, and what the security service has said of a token
 * can be kept until the store objects.
 */
import { createHash } from "node:crypto";
import type { Metadata } from "@grpc/grpc-js";
import { hasCode, internal, metadataKeys, OrreryError, rightsMethods, type pb } from "@orrery/protocol";
import { scopeOf, type Scope } from "./scope.js";
import type { Security } from "../upstream/security.js";

const MAX_ADMISSIONS = 10_000;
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
type Admitting = Promise<Admission | undefined>;

export class Gate {
  private readonly admissions = new Map<string, Admitting>();

  constructor(
    private readonly security: Security,
    private readonly securedOnly: boolean,
  ) {}

  readonly admit = async (metadata: Metadata): Promise<Scope> => {
    const scope = scopeOf(metadata);
    const token = bearerOf(metadata) ?? "";
    if (token === "" && !this.securedOnly) return scope;
    const key = `${scope.repository} ${createHash("sha256").update(token).digest("base64")}`;
    const pass = new Pass((stale) => this.lookUp(key, stale, () => this.ask(scope, token)));
    await pass.renew();
    pass.checkExpiry();
    return { ...scope, user: pass.admission?.user ?? scope.user, pass };
  };

  private lookUp(key: string, stale: Admitting | undefined, ask: () => Admitting): Admitting {
    const known = this.admissions.get(key);
    if (known && known !== stale) return known;
    if (this.admissions.size >= MAX_ADMISSIONS) this.admissions.clear();
    const asked = ask();
    this.admissions.set(key, asked);
    asked.catch(() => this.admissions.get(key) === asked && this.admissions.delete(key));
    return asked;
  }

  private async ask(scope: Scope, token: string): Admitting {
    const { policy, ...rest } = await this.security.ask(scope, rightsMethods.admit, { token });
    if (policy) {
      const { user, position } = policy;
      return { ...rest, user, position, rights: internal.Policy.encode(policy).finish(), verdicts: new Map() };
    }
    if (!this.securedOnly) return undefined;
    throw new OrreryError(
      "FAILED_PRECONDITION",
      `This server can be reached from other machines, so it serves secured repositories only. ` +
        `Secure this one with: orrery repo secure ${scope.repository}`,
    );
  }
}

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

export function bearerOf(metadata: Metadata): string | undefined {
  return /^Bearer (.+)$/i.exec(metadata.get(metadataKeys.authorization)[0]?.toString() ?? "")?.[1];
}

/** Makes a call again, with a new policy, for as long as the one that it carried turns out to be outdated. */
export function withRights<T>({ pass }: Scope, attempt: () => Promise<T>): Promise<T> {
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
