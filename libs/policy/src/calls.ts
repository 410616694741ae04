/** How rights travel between services. This is a separate entry point, for services that do not evaluate policies. */
import { internal } from "@orrery/protocol";

/** The rights that a service presents when it acts on its own behalf. */
export const TRUSTED_RIGHTS: Uint8Array = internal.Policy.encode(
  internal.Policy.fromPartial({ trusted: true, administrator: true }),
).finish();

/**
 * Whether the user of a call that the store has admitted is an administrator. In an unsecured repository, everybody is.
 */
export function isAdministrator({ rights }: { readonly rights: Uint8Array }): boolean {
  return rights.length === 0 || internal.Policy.decode(rights).administrator;
}

/**
 * Returns a method's subject, on which any replica of the security service answers. The request is wrapped in a `Call`.
 */
export function securitySubject({ name }: { readonly name: string }): string {
  return `security.${name}`;
}
