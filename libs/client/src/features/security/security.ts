import { pb, securityMethods } from "@orrery/protocol";
import { meta } from "../../objects/meta.js";
import type { ModelObject, Permission } from "../../objects/model-object.js";
import { resolvePoint, type PointOptions } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";
import { nameOf, type Right } from "./names.js";

/** The session's user, and what that user may do. */
export interface Identity {
  /** The user's name. */
  readonly user: string;
  /** The path of the realm. It is null if the repository is not secured, in which case everyone may do everything. */
  readonly realm: string | null;
  /** Whether the user may write the realm. */
  readonly administrator: boolean;
  /** Whether any permission or default gives the user `WRITE` somewhere. If not, every commit would be rejected. */
  readonly mayWrite: boolean;
  /** The names of the user's groups, including inherited ones. */
  readonly groups: readonly string[];
  /** The names of the user's roles, including those of the user's groups. */
  readonly roles: readonly string[];
  /** The rights that the user has. */
  readonly rights: readonly Right[];
}

/** The description of a named token, without its secret. */
export interface TokenInfo {
  /** The token's name. */
  readonly name: string;
  /** The user whom the token logs in. */
  readonly user: string;
  /** The time when the token was created. */
  readonly created: Date;
  /** The time when the token expires, or null if it never does. */
  readonly expires: Date | null;
}

/** The access that a user has to an object, and the reasons for it. */
export interface Explanation {
  /** The user's access to the object. */
  readonly access: Permission;
  /** The path that the permissions were matched against. */
  readonly path: string;
  /** Everything that grants some access, with the highest access first. */
  readonly reasons: readonly {
    /** The access that this reason grants. */
    readonly access: Permission;
    /** The name of the role that grants the access. It is null for a default or a home folder. */
    readonly role: string | null;
    /** The id of the permission's object. It is null for a default or a home folder. */
    readonly permission: string | null;
    /** A readable description of the reason. */
    readonly description: string;
  }[];
}

/** The options of the methods that manage tokens. */
export interface TokenOptions extends CallOptions {
  /** The user whose tokens are meant, by default the session's user. Only an administrator may name another user. */
  readonly user?: string;
}

/** The implementation of `Security`. `Realm` is the public type of an open realm. */
export class SecurityBase<Realm> {
  /** @internal */
  constructor(
    private readonly session: SessionState,
    private readonly openRealmAt: (path: string | null, signal: AbortSignal | undefined) => Promise<Realm>,
  ) {}

  /** Returns the session's user, with that user's groups, roles and rights. */
  async identity({ signal }: CallOptions = {}): Promise<Identity> {
    const { security, rights, ...rest } = await this.session
      .requireClient()
      .ask(securityMethods.getIdentity, {}, signal);
    return { ...rest, realm: security?.path ?? null, rights: rights.map((right) => nameOf(pb.Right, right)) };
  }

  /** Changes the user's own password. Other sessions that logged in with the old password end. */
  async changePassword(oldPassword: string, newPassword: string, { signal }: CallOptions = {}): Promise<void> {
    const request = { oldPassword, newPassword };
    await this.session
      .requireClient()
      .setOwnPassword(securityMethods.changePassword, request, () => newPassword, signal);
  }

  /**
   * Sets any user's password, or generates one if none is given.
   *
   * @returns The new password.
   * @throws `PERMISSION_DENIED` if the session's user is not an administrator.
   */
  async resetPassword(user: string, password = "", { signal }: CallOptions = {}): Promise<string> {
    const client = this.session.requireClient();
    const method = securityMethods.resetPassword;
    const passwordIn = (response: pb.ResetPasswordResponse): string => password || response.generatedPassword;
    if (user !== client.user) return passwordIn(await client.ask(method, { user, password }, signal));
    return passwordIn(await client.setOwnPassword(method, { user, password }, passwordIn, signal));
  }

  /** Creates a named token, which {@link connect} accepts in place of a password. */
  async createToken(
    name: string,
    options: TokenOptions & {
      /** The time when the token expires, which must be in the future. By default it never expires. */
      readonly expires?: Date;
    } = {},
  ): Promise<
    TokenInfo & {
      /** The token's secret. It cannot be retrieved again later. */
      readonly token: string;
    }
  > {
    // A value of 0 would mean that the token never expires. The server rejects any other time in the past.
    const expires = options.expires ? Math.max(1, options.expires.getTime() || 0) : 0;
    const request = { name, user: options.user ?? "", expires };
    const { token, info } = await this.session
      .requireClient()
      .ask(securityMethods.createToken, request, options.signal);
    return { ...tokenInfoOf(info as pb.TokenInfo), token };
  }

  /** Lists a user's named tokens, without their secrets. */
  async listTokens({ user = "", signal }: TokenOptions = {}): Promise<TokenInfo[]> {
    return (await this.session.requireClient().ask(securityMethods.listTokens, { user }, signal)).tokens.map(
      tokenInfoOf,
    );
  }

  /** Revokes a named token, and ends the sessions that use it. */
  async revokeToken(name: string, { user = "", signal }: TokenOptions = {}): Promise<void> {
    await this.session.requireClient().ask(securityMethods.revokeToken, { name, user }, signal);
  }

  /**
   * Returns the access that a user has to an object, and the permissions that grant it.
   *
   * @param object - The object, or its id.
   * @throws `PERMISSION_DENIED` if the session's user is not an administrator.
   */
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

  /**
   * Opens the realm in a transaction of its own. Commit `realm.transaction` to store changes, and close it afterwards.
   *
   * @throws `FAILED_PRECONDITION` if the repository is not secured.
   * @throws `PERMISSION_DENIED` if the user may not read the realm.
   */
  async openRealm(options: CallOptions = {}): Promise<Realm> {
    return this.openRealmAt((await this.identity(options)).realm, options.signal);
  }
}

function tokenInfoOf({ name, user, created, expires }: pb.TokenInfo): TokenInfo {
  return { name, user, created: new Date(created), expires: expires === 0 ? null : new Date(expires) };
}
