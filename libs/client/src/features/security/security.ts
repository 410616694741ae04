import { pb, securityMethods } from "@orrery/protocol";
import { meta } from "../../objects/meta.js";
import type { ModelObject, Permission } from "../../objects/model-object.js";
import { resolvePoint, type PointOptions } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";
import { nameOf, type Right } from "./names.js";

export interface Identity {
  readonly user: string;
  /** The path of the realm. Null: the repository is not secured, and everybody may do everything. */
  readonly realm: string | null;
  /** Whether the user may write the realm. */
  readonly administrator: boolean;
  /** Whether any permission or default gives the user WRITE somewhere. If not, every commit would be refused. */
  readonly mayWrite: boolean;
  /** With those that are inherited. */
  readonly groups: readonly string[];
  readonly roles: readonly string[];
  readonly rights: readonly Right[];
}

export interface TokenInfo {
  readonly name: string;
  readonly user: string;
  readonly created: Date;
  /** Null: never. */
  readonly expires: Date | null;
}

export interface Explanation {
  readonly access: Permission;
  /** The path that the object was judged by. */
  readonly path: string;
  /** Everything that gives some access, the highest first. A default or a home folder has no role and no permission. */
  readonly reasons: readonly {
    readonly access: Permission;
    readonly role: string | null;
    /** The id of the permission's object. */
    readonly permission: string | null;
    readonly description: string;
  }[];
}

export interface TokenOptions extends CallOptions {
  /** Default: the session's own. Only an administrator may name another. */
  readonly user?: string;
}

/** `session.security`: who the user is, credentials, and the realm. */
export class SecurityBase<Realm> {
  /** @internal */
  constructor(
    private readonly session: SessionState,
    private readonly openRealmAt: (path: string | null, signal: AbortSignal | undefined) => Promise<Realm>,
  ) {}

  async identity({ signal }: CallOptions = {}): Promise<Identity> {
    const { security, rights, ...rest } = await this.session
      .requireClient()
      .ask(securityMethods.getIdentity, {}, signal);
    return { ...rest, realm: security?.path ?? null, rights: rights.map((right) => nameOf(pb.Right, right)) };
  }

  /** Other sessions that logged in with the old password end. */
  async changePassword(oldPassword: string, newPassword: string, { signal }: CallOptions = {}): Promise<void> {
    const request = { oldPassword, newPassword };
    await this.session
      .requireClient()
      .setOwnPassword(securityMethods.changePassword, request, () => newPassword, signal);
  }

  /** For administrators. Without a password, one is generated. Returns the password that now counts. */
  async resetPassword(user: string, password = "", { signal }: CallOptions = {}): Promise<string> {
    const client = this.session.requireClient();
    const method = securityMethods.resetPassword;
    const passwordIn = (response: pb.ResetPasswordResponse): string => password || response.generatedPassword;
    if (user !== client.user) return passwordIn(await client.ask(method, { user, password }, signal));
    return passwordIn(await client.setOwnPassword(method, { user, password }, passwordIn, signal));
  }

  /** The secret, `token`, cannot be asked for again. */
  async createToken(
    name: string,
    options: TokenOptions & { readonly expires?: Date } = {},
  ): Promise<TokenInfo & { readonly token: string }> {
    // 0 would mean never, and the server refuses any other time that has passed.
    const expires = options.expires ? Math.max(1, options.expires.getTime() || 0) : 0;
    const request = { name, user: options.user ?? "", expires };
    const { token, info } = await this.session
      .requireClient()
      .ask(securityMethods.createToken, request, options.signal);
    return { ...tokenInfoOf(info as pb.TokenInfo), token };
  }

  async listTokens({ user = "", signal }: TokenOptions = {}): Promise<TokenInfo[]> {
    return (await this.session.requireClient().ask(securityMethods.listTokens, { user }, signal)).tokens.map(
      tokenInfoOf,
    );
  }

  /** Ends the sessions that use it. */
  async revokeToken(name: string, { user = "", signal }: TokenOptions = {}): Promise<void> {
    await this.session.requireClient().ask(securityMethods.revokeToken, { name, user }, signal);
  }

  /** For administrators: which access a user has to an object, given as itself or by its id, and why. */
  async explain(
    user: string,
    object: ModelObject | string,
    options: PointOptions & CallOptions = {},
  ): Promise<Explanation> {
    const { point } = await resolvePoint(this.session, options, options.signal);
    const request = { user, object: typeof object === "string" ? object : (meta(object).id ?? ""), point };
    const { access, path, reasons } = await this.session
      .requireClient()
      .ask(securityMethods.explainAccess, request, options.signal);
    return {
      access: nameOf(pb.Access, access),
      path,
      reasons: reasons.map(({ access, role, permission, description }) => ({
        access: nameOf(pb.Access, access),
        role: role || null,
        permission: permission || null,
        description,
      })),
    };
  }

  /** The realm in a transaction of its own. Commit it, and close it. */
  async openRealm(options: CallOptions = {}): Promise<Realm> {
    return this.openRealmAt((await this.identity(options)).realm, options.signal);
  }
}

function tokenInfoOf({ name, user, created, expires }: pb.TokenInfo): TokenInfo {
  return { name, user, created: new Date(created), expires: expires === 0 ? null : new Date(expires) };
}
