import { OrreryError } from "@orrery/protocol";
import { pathIn, withPath } from "./uri.js";

const DEFAULT_PRIORITY = 500;

/**
 * Says which URIs a view provider serves, and how they are made. Without the optional methods, the path in
 * `scheme://authority/path?query` is the resource's path, and the rest names the view.
 */
export interface UriScheme {
  /** The URIs to serve. The pattern must match the whole URI, which is given without its fragment. */
  readonly pattern: RegExp | string;
  /** An integer. Providers with a higher priority are asked first. The default is 500. */
  readonly priority?: number;
  /** Returns the URI of the view that serves a URI. It must be the same text for all URIs that one view serves. */
  getViewUri?(uri: string): string;
  /** Returns the path of the resource that a URI names. */
  getPath?(uri: string): string;
  /** Returns the URI of the resource at a path in a view. */
  getResourceUri?(viewUri: string, path: string): string;
}

/** A view provider, for code that keeps providers and never calls them. */
export interface AnyProvider extends UriScheme {
  getView(...args: never[]): unknown;
}

export function viewUriOf(provider: UriScheme, uri: string): string {
  return provider.getViewUri?.(uri) ?? withPath(uri, "/");
}

export function pathOf(provider: UriScheme, uri: string): string {
  return provider.getPath?.(uri) ?? pathIn(uri);
}

export function resourceUriOf(provider: UriScheme, viewUri: string, path: string): string {
  return provider.getResourceUri?.(viewUri, path) ?? withPath(viewUri, path);
}

/** Returns an expression that matches only whole URIs, whatever flags the pattern has. */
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
