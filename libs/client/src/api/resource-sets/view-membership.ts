/** What a view says of its place in a resource set. */
import { OrreryError } from "@orrery/protocol";
import type { CallOptions, Node } from "../../objects/nodes.js";
import type { View } from "../view-base.js";
import { Member, type Naming } from "./member.js";
import { ResourceSet } from "../resource-set.js";
import { splitFragment, withoutPassword } from "./uri.js";

/** Reaches one view's nodes by URI, and never opens another view. */
export interface UriHandler {
  canHandle(uri: string): boolean;
  exists(uri: string, options?: CallOptions): Promise<boolean>;
  getNode(uri: string, options?: CallOptions): Promise<Node>;
  /** The next commit stores the deletion. */
  delete(uri: string, options?: CallOptions): Promise<void>;
}

/** A view, whatever its events. */
type AnyView = Omit<View, "on" | "off" | "listeners">;

/** A view that is in no resource set gets one of its own. */
export function membershipOf(given: AnyView): Member {
  const view = given as View;
  if (!Member.of(view)) new ResourceSet().viewSet.add(view);
  return Member.of(view) as Member;
}

export function supplyOf(view: AnyView): Naming | undefined {
  return Member.of(view as View)?.supplied;
}

export function uriHandlerOf(view: AnyView): UriHandler {
  const pathOf = (uri: string): string | undefined => membershipOf(view).reachedPath(splitFragment(uri)[0]);
  const requirePath = (uri: string): string => {
    const path = pathOf(uri);
    if (path !== undefined) return path;
    throw new OrreryError(
      "INVALID_ARGUMENT",
      `${withoutPassword(uri)} is not in this view. Ask a resource set for it.`,
    );
  };
  return {
    canHandle: (uri) => pathOf(uri) !== undefined,
    exists: async (uri, options) => view.hasResource(requirePath(uri), options),
    getNode: async (uri, options) => view.getNode(requirePath(uri), options),
    delete: async (uri, options) => (await view.getNode(requirePath(uri), options)).delete(),
  };
}
