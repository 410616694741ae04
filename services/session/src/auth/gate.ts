/**
 * Authenticates calls. The store makes the final check: on a secured repository it refuses a call whose policy is
 * missing or outdated. A call without a token therefore needs no work here, and the security service's answer about a
 * token can be cached until the store rejects it.
 */
import { createHash } from "node:crypto";
import type { Metadata } from "@grpc/grpc-js";
import { internal, metadataKeys, OrreryError } from "@orrery/protocol";
import { scopeOf, type Scope } from "./scope.js";
import { Pass, type Admitting } from "./pass.js";

const MAX_ADMISSIONS = 10_000;

/** Asks the security service for the user and the policy of a token. */
export type CheckToken = (scope: Scope, token: string) => Promise<internal.AdmitResponse>;

export class Gate {
  private readonly admissions = new Map<string, Admitting>();

  constructor(
    private readonly checkToken: CheckToken,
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
    const { policy, ...rest } = await this.checkToken(scope, token);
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

export function bearerOf(metadata: Metadata): string | undefined {
  return /^Bearer (.+)$/i.exec(metadata.get(metadataKeys.authorization)[0]?.toString() ?? "")?.[1];
}
