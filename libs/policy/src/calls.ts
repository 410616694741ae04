/** Rights as they travel between services. An entry of its own, for those that evaluate no policy. */
import { internal } from "@orrery/protocol";

/** What a service presents when it acts for itself. */
export const TRUSTED_RIGHTS: Uint8Array = internal.Policy.encode(
  internal.Policy.fromPartial({ trusted: true, administrator: true }),
).finish();

/** Of a call that the store has let in. Where a repository is not secured, everybody is one. */
export function isAdministrator({ rights }: { readonly rights: Uint8Array }): boolean {
  return rights.length === 0 || internal.Policy.decode(rights).administrator;
}

/** Any replica of the security service answers a `Call` around the method's request. */
export function securitySubject({ name }: { readonly name: string }): string {
  return `security.${name}`;
}
