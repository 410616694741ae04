/** Logging in, and changing passwords. */
import type { User } from "@orrery/policy";
import { OrreryError, type pb } from "@orrery/protocol";
import type { Caller } from "./caller.js";
import { generatePassword, hashPassword, verifyPassword } from "./passwords.js";
import type { SecuredRepository } from "./realms.js";
import type { LoginClient, Throttle } from "./throttle.js";
import { loginToken } from "./tokens.js";

export const LOGIN_MS = 12 * 60 * 60 * 1000;

export class Accounts {
  constructor(private readonly throttle: Throttle) {}

  async login(
    { user: name, password }: pb.LoginRequest,
    secured: SecuredRepository,
    client: LoginClient,
  ): Promise<pb.LoginResponse> {
    const found = await this.verify(secured, name, password, client);
    if (!found) {
      const message =
        "The user or the password is wrong, or the account is locked. Try again, or ask an administrator.";
      throw new OrreryError("UNAUTHENTICATED", message);
    }
    const expires = Date.now() + LOGIN_MS;
    return { token: await loginToken(secured.credentials, found.user.id, found.hash, expires), expires };
  }

  async changePassword(
    { oldPassword, newPassword }: pb.ChangePasswordRequest,
    caller: Caller,
    signal: AbortSignal,
  ): Promise<pb.ChangePasswordResponse> {
    const found = await this.verify(caller.secured, caller.policy.user, oldPassword, {
      source: sourceOf(caller),
      signal,
    });
    if (!found) {
      const message = "The old password is wrong. Try again, or ask an administrator to reset it.";
      throw new OrreryError("PERMISSION_DENIED", message);
    }
    await setPassword(caller, found.user, newPassword);
    return {};
  }

  async resetPassword({ user, password }: pb.ResetPasswordRequest, caller: Caller): Promise<pb.ResetPasswordResponse> {
    caller.requireAdministrator("reset a password");
    const generatedPassword = password === "" ? generatePassword() : "";
    await setPassword(caller, caller.userCalled(user), password || generatedPassword);
    return { generatedPassword };
  }

  /**
   * Checks a password. It takes as long for a user who is unknown, locked or without a password, so its timing reveals
   * nothing.
   */
  private async verify(
    { realm, credentials, incarnation }: SecuredRepository,
    name: string,
    password: string,
    client: LoginClient,
  ): Promise<{ user: User; hash: string } | undefined> {
    const user = realm.users.find((known) => known.name === name && !known.locked);
    const hash = await credentials.hashOf(user?.id ?? "");
    const right = await this.throttle.attempt(incarnation, name, client, () =>
      verifyPassword(password, hash, client.source),
    );
    return right && user && hash ? { user, hash } : undefined;
  }
}

function sourceOf({ secured, policy }: Caller): string {
  return `${secured.repository}/${policy.user}`;
}

async function setPassword(caller: Caller, user: User, password: string): Promise<void> {
  const { credentials, position } = caller.secured;
  await credentials.setHash(user.id, position, await hashPassword(password, sourceOf(caller)));
  await caller.invalidatePolicies();
}
