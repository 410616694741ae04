import type { OrreryError } from "@orrery/protocol";
import type { ModelObject } from "../objects/model-object.js";
import type { PathCache } from "../objects/owner.js";

/** The options of a view. Give them when you open the view, or change them later with `setOptions`. */
export interface ViewOptions {
  /**
   * If true, which is the default, a view at a head applies other clients' commits as they arrive. If false, the view
   * advances only on `refresh()` and its own commits.
   */
  readonly passiveUpdates: boolean;
  /**
   * If true, loading a resource completely opens the unit whose root it is, and unloading the resource closes that
   * unit. The default is false.
   */
  readonly automaticUnits: boolean;
  /** The cache that maps paths to node ids, or null to disable caching. By default each view has its own `Map`. */
  readonly pathCache: PathCache | null;
}

/** A change of one view option, as `options` listeners receive it. Test `name` to narrow the types of the values. */
export type OptionChange = {
  [Name in keyof ViewOptions]: {
    /** The name of the option. */
    name: Name;
    /** The option's value before the change. */
    oldValue: ViewOptions[Name];
    /** The option's value after the change. */
    newValue: ViewOptions[Name];
  };
}[keyof ViewOptions];

/** Data that an application keeps with a view, under any name. Two properties have a special meaning. */
export interface ViewProperties {
  /**
   * Is called whenever an object is used after its view has closed. Unless it throws, a read returns the last known
   * value. Without this handler, the read fails with the error that closed the view.
   */
  onUseAfterClose?: (error: OrreryError, object: ModelObject) => void;
  /** If false, asks user interfaces not to offer switching this view to another time. The SDK does not enforce it. */
  timeTravel?: boolean;
  [name: string]: unknown;
}

export function defaultOptions(): ViewOptions {
  return { passiveUpdates: true, automaticUnits: false, pathCache: new Map<string, string>() };
}

/**
 * Returns the options with the given changes. It ignores undefined values, and properties that are not view options.
 */
export function withOptions(options: ViewOptions, given: Partial<ViewOptions>): ViewOptions {
  const chosen = Object.entries<unknown>(given).filter(([name, value]) => name in options && value !== undefined);
  return Object.freeze({ ...options, ...Object.fromEntries(chosen) });
}
