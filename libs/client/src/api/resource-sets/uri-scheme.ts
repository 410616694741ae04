import { OrreryError } from "@orrery/protocol";
import type { CallOptions } from "../../objects/nodes.js";
import type { View } from "../view-base.js";
import type { ResourceSet } from "../resource-set.js";
import { pathIn, withPath } from "./uri.js";

const DEFAULT_PRIORITY = 500;

export interface ViewRequest extends CallOptions {
  readonly resourceSet: ResourceSet;
}

/**
 * Supplies the view behind a URI that a resource set loads. The optional methods say how its URIs are made. Without
 * them, in `scheme://authority/path?query` the path is the resource's, and the rest names the view.
 */
export interface ViewProvider {
  /** It must match the whole URI, which is given without its fragment. */
  readonly pattern: RegExp | string;
  /** An integer. Higher ones are asked first. Default: 500. */
  readonly priority?: number;
  /** Nothing: it declines. The resource set closes the view when it is closed itself. */
  getView(uri: string, request: ViewRequest): View | null | undefined | Promise<View | null | undefined>;
  /** The same text for all of the URIs that one view serves. */
  getViewUri?(uri: string): string;
  getPath?(uri: string): string;
  getResourceUri?(viewUri: string, path: string): string;
}

export function viewUriOf(provider: ViewProvider, uri: string): string {
  return provider.getViewUri?.(uri) ?? withPath(uri, "/");
}

export function pathOf(provider: ViewProvider, uri: string): string {
  return provider.getPath?.(uri) ?? pathIn(uri);
}

export function resourceUriOf(provider: ViewProvider, viewUri: string, path: string): string {
  return provider.getResourceUri?.(viewUri, path) ?? withPath(viewUri, path);
}

/** Tests whole URIs, whatever flags the pattern has. */
export function matcherOf(pattern: RegExp | string): RegExp {
  if (typeof pattern !== "string" && !(pattern instanceof RegExp)) {
    throw new OrreryError("INVALID_ARGUMENT", "A view provider needs a pattern. Give it a regular expression.");
  }
  try {
    const { source, flags } = new RegExp(pattern);
    return new RegExp(`^(?:${source})$`, flags.replace(/[gmy]/g, ""));
  } catch (cause) {
    throw new OrreryError("INVALID_ARGUMENT", `${(cause as Error).message}. Correct the view provider's pattern.`);
  }
}

export function checkedPriority(priority: number = DEFAULT_PRIORITY): number {
  if (Number.isInteger(priority)) return priority;
  throw new OrreryError("INVALID_ARGUMENT", `A view provider's priority cannot be ${priority}. Give an integer.`);
}
