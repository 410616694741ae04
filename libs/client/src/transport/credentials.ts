import { metadataKeys, OrreryError, securityMethods, type pb } from "@orrery/protocol";
import type { Address } from "./address.js";
import type { Connection } from "./connection.js";
import { bearer, callOnce } from "./single-call.js";

/**
 * How a client authenticates itself and the server. A secured repository needs a password or a token, and an unsecured
 * one ignores them. If both are given, the password is used.
 */
export interface Credentials {
  /**
   * The user's password. If neither a password nor a token is given, the password in the URL is used. The session keeps
   * it, so that it can log in again when its token expires.
   */
  readonly password?: string;
  /**
   * A token from Orrery, or from an issuer that the realm trusts. If you give a function, the session calls it for the
   * first token, and again whenever the server rejects the current one.
   */
  readonly token?: string | (() => string | Promise<string>);
  /**
   * The certificates to trust for an `orrerys://` URL, in PEM format. The default is the content of the file that
   * `ORRERY_CA_FILE` names, or Node's own certificates if that variable is not set.
   */
  readonly ca?: string;
}

/** Keeps a connection supplied with a token. */
export class Authenticator {
  private password: string | undefined;
  private readonly token: Credentials["token"];
  private renewing = false;
  private passwordChange: Promise<unknown> | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly address: Address,
    /** The user's name. Once `identify` has resolved, it is the name that the server knows the user by. */
    public user: string,
    private readonly credentials: Credentials,
  ) {
    this.token = credentials.password === undefined ? credentials.token : undefined;
    this.password = credentials.password ?? (this.token === undefined ? address.password : undefined);
  }

  async logIn(signal: AbortSignal | undefined): Promise<void> {
    this.use(await this.newToken((request) => this.connection.unary(securityMethods.login, request, signal)));
  }

  /** Asks the server which user the token belongs to. */
  async identify(signal: AbortSignal | undefined): Promise<void> {
    if (this.token) this.user = (await this.connection.unary(securityMethods.getIdentity, {}, signal)).user;
  }

  /**
   * Renews the token from now on whenever the server rejects it. `ended` is called if the credentials are no longer
   * valid.
   */
  keepRenewed(ended: (error: OrreryError) => void): void {
    const renewable = this.password !== undefined || typeof this.token === "function";
    if (renewable) this.connection.onRefusedToken = () => void this.renew(ended);
  }

  /**
   * Tracks a change of the user's own password. The change revokes the session's token, and the next login must wait
   * for the outcome to know which password to use.
   */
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
      await this.replaceToken(closing.signal);
    } catch (thrown) {
      const error = OrreryError.from(thrown);
      if (error.code !== "UNAVAILABLE" && !closing.signal.aborted) ended(error);
    } finally {
      release();
      this.renewing = false;
    }
  }

  /**
   * Gets a new token. It uses separate connections, on which a rejection is final and does not start another renewal.
   */
  private async replaceToken(signal: AbortSignal): Promise<void> {
    const call = { signal, ca: this.credentials.ca, user: this.user };
    const token = await this.newToken((request) => callOnce(this.address, securityMethods.login, request, call));
    if (this.token)
      this.user = (await callOnce(this.address, securityMethods.getIdentity, {}, { ...call, token })).user;
    this.use(token);
  }

  private async newToken(login: (request: pb.LoginRequest) => Promise<pb.LoginResponse>): Promise<string | undefined> {
    const { user, password, token } = this;
    if (password !== undefined)
      return (await login({ user, password, idToken: "", nonceSecret: "" })).token || undefined;
    return typeof token === "function" ? token() : token;
  }

  private use(token: string | undefined): void {
    if (token !== undefined) this.connection.metadata.set(metadataKeys.authorization, bearer(token));
  }
}
