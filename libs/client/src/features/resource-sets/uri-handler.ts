import { OrreryError } from "@orrery/protocol";
import type { Node } from "../../objects/nodes.js";
import type { CallOptions } from "../../transport/call-options.js";
import { splitFragment, withoutPassword } from "./uri.js";

/**
 * Finds and deletes one view's nodes by URI, and never opens another view. The asynchronous methods fail with
 * `INVALID_ARGUMENT` for a URI that does not lead into the view.
 */
export interface UriHandler {
  /** Returns whether a URI leads into this view. */
  canHandle(uri: string): boolean;
  /** Returns whether a node exists at a URI. */
  exists(uri: string, options?: CallOptions): Promise<boolean>;
  /**
   * Loads the node at a URI.
   *
   * @throws `NOT_FOUND` if there is no such node.
   */
  getNode(uri: string, options?: CallOptions): Promise<Node>;
  /**
   * Deletes the node at a URI. The next commit stores the deletion.
   *
   * @throws `READ_ONLY` if the view is not a transaction.
   */
  delete(uri: string, options?: CallOptions): Promise<void>;
}

interface NodeFinder {
  hasResource(path: string, options?: CallOptions): Promise<boolean>;
  getNode(path: string, options?: CallOptions): Promise<Node>;
}

/** `reachedPath` returns the path in the view that a URI leads to, or undefined if the URI leads elsewhere. */
export function uriHandlerOf(view: NodeFinder, reachedPath: (uri: string) => string | undefined): UriHandler {
  const pathOf = (uri: string): string | undefined => reachedPath(splitFragment(uri)[0]);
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
