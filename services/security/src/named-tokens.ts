import type { User } from "@orrery/policy";
import { internal, OrreryError, type pb } from "@orrery/protocol";
import type { Caller } from "./caller.js";
import type { TokenRow } from "./credentials.js";
import { LAST_TIME } from "./issuers.js";
import { newId } from "./nodes.js";
import { namedToken } from "./tokens.js";

const MAX_TOKENS = 1000;

export async function createToken(request: pb.CreateTokenRequest, caller: Caller): Promise<pb.CreateTokenResponse> {
  const { credentials, position } = caller.secured;
  if (caller.policy.proof === internal.Proof.NAMED_TOKEN) {
    const message = "A token cannot create another, which would outlive it. Log in with a password.";
    throw new OrreryError("PERMISSION_DENIED", message);
  }
  const user = ownerOf(request, caller);
  const row = { name: checkedName(request.name), id: newId(), created: Date.now(), expires: request.expires };
  if (row.expires !== 0 && (row.expires <= row.created || row.expires > LAST_TIME)) {
    throw new OrreryError("INVALID_ARGUMENT", "A token must expire in the future. Give a later time, or none.");
  }
  if ((await credentials.tokensOf(user.id)).length >= MAX_TOKENS) {
    throw new OrreryError("LIMIT_EXCEEDED", `A user has at most ${MAX_TOKENS} tokens. Revoke some.`);
  }
  if (!(await credentials.addToken(user.id, position, row))) {
    const message = `${user.name} already has a token ${JSON.stringify(row.name)}. Revoke it, or choose another name.`;
    throw new OrreryError("ALREADY_EXISTS", message);
  }
  return { token: await namedToken(credentials, user.id, row.id, row.expires), info: infoOf(user, row) };
}

export async function listTokens(request: pb.ListTokensRequest, caller: Caller): Promise<pb.ListTokensResponse> {
  const user = ownerOf(request, caller);
  return { tokens: (await caller.secured.credentials.tokensOf(user.id)).map((row) => infoOf(user, row)) };
}

export async function revokeToken(request: pb.RevokeTokenRequest, caller: Caller): Promise<pb.RevokeTokenResponse> {
  const user = ownerOf(request, caller);
  const { credentials } = caller.secured;
  if (!(await credentials.expireToken(user.id, checkedName(request.name)))) {
    const message = `${user.name} has no token ${JSON.stringify(request.name)}. See: orrery token list`;
    throw new OrreryError("NOT_FOUND", message);
  }
  // The row goes last, so that after a failure here the token is still there to be revoked.
  await caller.invalidatePolicies();
  await credentials.removeToken(user.id, request.name);
  return {};
}

function ownerOf({ user }: { user: string }, caller: Caller): User {
  const own = caller.policy.user;
  if (user !== "" && user !== own) caller.requireAdministrator("manage the tokens of others");
  return caller.userCalled(user || own);
}

function checkedName(name: string): string {
  if (/^[^\p{Cc}\p{Surrogate}]{1,255}$/u.test(name)) return name;
  throw new OrreryError("INVALID_ARGUMENT", "A token's name has 1 to 255 printable characters. Choose another.");
}

function infoOf(user: User, { name, created, expires }: TokenRow): pb.TokenInfo {
  return { name, user: user.name, created, expires };
}
