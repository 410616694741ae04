import { metadataKeys, OrreryError, securityMethods } from "@orrery/protocol";
import type { Address } from "./address.js";
import type { Connection } from "./connection.js";
import { bearer, callOnce } from "./single-call.js";

/** For a secured repository: a password or a token. An unsecured one ignores them. */
export interface Credentials {
  /** Default: the URL's. The session keeps it, to log in again when its token runs out. */
  readonly password?: string;
  /** One of Orrery's, or of an issuer that the realm trusts. A function is asked again when its token is refused. */
  readonly token?: string | (() => string | Promise<string>);
  /** For `orrerys://`: the certificates to trust, in PEM. Default: those in the file `ORRERY_CA_FILE`, else Node's. */
  readonly ca?: string;
}

/** Keeps a connection supplied with a token. It asks on connections of its own, whose refusals are final. */
export class Authenticator {
  private password: string | undefined;
  private readonly token: Credentials["token"];
  private renewing = false;
  private passwordChange: Promise<unknown> | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly address: Address,
    /** As the server knows them, once `authenticate` has resolved. */
    public user: string,
    private readonly credentials: Credentials,
  ) {
    this.token = credentials.password === undefined ? credentials.token : undefined;
    this.password = credentials.password ?? (this.token === undefined ? address.password : undefined);
  }

  /** `ended` hears of it when the credentials are no longer good. */
  keepRenewed(ended: (error: OrreryError) => void): void {
    const renewable = this.password !== undefined || typeof this.token === "function";
    if (renewable) this.connection.onRefusedToken = () => void this.renew(ended);
  }

  /** The change ends the session's token, and the next login must wait to know which password counts. */
  changingPassword<T>(change: Promise<T>, passwordAfter: (outcome: T) => string): Promise<T> {
    const changed = change.then((outcome) => {
      if (this.password !== undefined) this.password = passwordAfter(outcome);
      return outcome;
    });
    this.passwordChange = changed.catch(() => undefined);
    return changed;
  }

  private async renew(ended: (error: OrreryError) => void): Promise<void> {
    if (this.renewing) return;
    this.renewing = true;
    const closing = new AbortController();
    const release = this.connection.onAbort(undefined, () => closing.abort());
    try {
      await this.passwordChange;
      await this.authenticate(closing.signal);
    } catch (thrown) {
      const error = OrreryError.from(thrown);
      if (error.code !== "UNAVAILABLE" && !closing.signal.aborted) ended(error);
    } finally {
      release();
      this.renewing = false;
    }
  }

  async authenticate(signal: AbortSignal | undefined): Promise<void> {
    if (this.password === undefined && this.token === undefined) return;
    const { address, user, password = "", token: source } = this;
    let token = typeof source === "function" ? await source() : source;
    const call = { signal, ca: this.credentials.ca, user, token };
    if (token === undefined) token = (await callOnce(address, securityMethods.login, { user, password }, call)).token;
    else this.user = (await callOnce(address, securityMethods.getIdentity, {}, call)).user;
    if (token !== "") this.connection.metadata.set(metadataKeys.authorization, bearer(token));
  }
}
