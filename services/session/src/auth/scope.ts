import type { Metadata } from "@grpc/grpc-js";
import { encode, internal, isRepositoryName, metadataKeys, OrreryError } from "@orrery/protocol";
import { withRights, type Admission, type Pass } from "./pass.js";
import { traceOf } from "../grpc/observation.js";

/** The repository that a call is about, and the user who makes it. */
export interface Scope {
  readonly repository: string;
  /** The incarnation that the caller expects. If it is empty, it is not checked. */
  readonly incarnation: string;
  readonly user: string;
  /** `internal.Call` describes this field and the next. */
  readonly rights?: Uint8Array;
  readonly trace?: string;
  /** Set if the caller has a token. Its user and rights override the fields above. */
  readonly pass?: Pass;
}

/** Finds out who makes a call, and about which repository. It rejects if the caller's token is not valid. */
export type Admit = (metadata: Metadata) => Promise<Scope>;

const MAX_USER_LENGTH = 256;
const NO_RIGHTS = new Uint8Array();

export function scopeOf(metadata: Metadata): Scope {
  const text = (key: string): string => metadata.get(key)[0]?.toString() ?? "";
  return {
    repository: checkedName(text(metadataKeys.repository) || "main"),
    incarnation: text(metadataKeys.incarnation),
    user: userOf(text(metadataKeys.user) || "anonymous"),
    trace: traceOf(metadata),
  };
}

/** Returns the scope with the user's present rights in place of the pass, which another call might renew meanwhile. */
export function fixedScope(scope: Scope): Scope {
  const { repository, incarnation, trace } = scope;
  const { user, rights } = scope.pass?.admission ?? scope;
  return { repository, incarnation, user, rights, trace };
}

/** Works like `withRights`, for work that must know exactly which rights its calls were checked with. */
export function withFixedRights<T>(
  scope: Scope,
  attempt: (fixed: Scope, admission: Admission | undefined) => Promise<T>,
): Promise<T> {
  return withRights(scope, () => attempt(fixedScope(scope), scope.pass?.admission));
}

export function callOf(scope: Scope, request: Uint8Array): Uint8Array {
  const { repository, incarnation, trace = "" } = scope;
  const { user, rights = NO_RIGHTS } = scope.pass?.admission ?? scope;
  return encode(internal.Call, { repository, incarnation, user, rights, trace, request });
}

/**
 * Checks a repository's name. The name becomes part of a NATS subject, where dots, spaces and wildcards are special.
 */
export function checkedName(name: string): string {
  if (isRepositoryName(name)) return name;
  throw new OrreryError(
    "INVALID_ARGUMENT",
    `"${name}" cannot be a repository's name. Use 1 to 63 of a-z, 0-9, _ and -, starting with a letter or a digit.`,
  );
}

function userOf(encoded: string): string {
  let user: string;
  try {
    user = decodeURIComponent(encoded);
  } catch (cause) {
    throw new OrreryError("INVALID_ARGUMENT", `The metadata ${metadataKeys.user} must be percent-encoded.`, { cause });
  }
  if (user.length <= MAX_USER_LENGTH && !/\p{Cc}/u.test(user)) return user;
  throw new OrreryError("INVALID_ARGUMENT", `A user's name has at most ${MAX_USER_LENGTH} printable characters.`);
}
