import { OrreryError, rightsMethods, type pb } from "@orrery/protocol";
import type { SecuredRepository } from "./realms.js";
import type { Store } from "./store.js";
import { loginOf } from "./tokens.js";

/** Revokes the token of one login. Whoever has the token may do so, even if its user has been locked since. */
export async function logOut(
  { token }: pb.LogoutRequest,
  secured: SecuredRepository,
  store: Store,
): Promise<pb.LogoutResponse> {
  const { credentials } = secured;
  const login = await loginOf(credentials, token);
  if (!login) throw new OrreryError("UNAUTHENTICATED", "This token is not from a login, or it has expired.");
  // The second step is marked as done, so that a retry after a failure completes it and a replay costs nothing.
  if (await credentials.addLogout(login.digest, login.expires)) {
    await store.append(rightsMethods.outdatePolicies, {});
    await credentials.completeLogout(login.digest);
  }
  return {};
}
