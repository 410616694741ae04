import type { OrreryError } from "@orrery/protocol";
import type { ModelObject } from "../objects/model-object.js";
import type { PathCache } from "../objects/owner.js";

export interface ViewOptions {
  /** False: the view stays where it is until `refresh()` or its own commit. Default: true. */
  readonly passiveUpdates: boolean;
  /** Loading a resource whole opens the unit that it is the root of, and unloading it closes that. Default: false. */
  readonly automaticUnits: boolean;
  /** Null: none. Default: a `Map` of the view's own. */
  readonly pathCache: PathCache | null;
}

export type OptionChange = {
  [Name in keyof ViewOptions]: { name: Name; oldValue: ViewOptions[Name]; newValue: ViewOptions[Name] };
}[keyof ViewOptions];

/** Whatever an application wants to keep with a view. The SDK gives a meaning to these two. */
export interface ViewProperties {
  /** Hears of each use of an object after the view was closed. Unless it throws, a read gives the last known value. */
  onUseAfterClose?: (error: OrreryError, object: ModelObject) => void;
  /** False: a user interface should not offer to switch this view to another time. */
  timeTravel?: boolean;
  [name: string]: unknown;
}

export function defaultOptions(): ViewOptions {
  return { passiveUpdates: true, automaticUnits: false, pathCache: new Map<string, string>() };
}

/** Takes the options that are given, and nothing else that `given` has. */
export function withOptions(options: ViewOptions, given: Partial<ViewOptions>): ViewOptions {
  const chosen = Object.entries<unknown>(given).filter(([name, value]) => name in options && value !== undefined);
  return Object.freeze({ ...options, ...Object.fromEntries(chosen) });
}
