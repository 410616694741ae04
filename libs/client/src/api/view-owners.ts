/**
 * A view names its session, its resource set and its provider, and all three are built on views. So the classes in this
 * folder take those types as a parameter, and `session.ts` fills it in.
 */

export interface OwnerTypes {
  readonly session: unknown;
  readonly resourceSet: { readonly viewSet: unknown };
  readonly provider: unknown;
}

/** What a session hands to each view that it opens. */
export interface ViewOwners<Types extends OwnerTypes> {
  readonly session: Types["session"];
  /** Puts the view into a new resource set. */
  joinNewResourceSet(): void;
}

/** A view's place in a resource set. */
export interface Membership<Types extends OwnerTypes> {
  readonly resourceSet: Types["resourceSet"];
  /** The provider that supplied the view, and its URI there. It is undefined if the program opened the view itself. */
  readonly supplied: { readonly provider: Types["provider"]; readonly viewUri: string } | undefined;
  resourceUri(path: string): string;
  /** Returns the path in the view that a URI leads to, or undefined if the URI leads elsewhere. */
  reachedPath(uri: string): string | undefined;
}
