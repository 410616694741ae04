import { containerOf, RESOURCE, singleOf } from "@orrery/model";
import { handleOf, type Handle } from "../../objects/handle.js";
import { instanceOf } from "../../objects/instance.js";
import type { ModelObject } from "../../objects/model-object.js";
import type { Resource } from "../../objects/nodes.js";

/** An object or a resource, either of which can be the root of a unit. */
export type UnitRoot = ModelObject | Resource;

/**
 * A unit that is open in one view. While it is open, its objects stay loaded and up to date, including those that are
 * added to it.
 */
export class Unit implements Disposable {
  // Holding the root is enough: a view keeps whatever a held object contains, and loads whatever a commit puts there.

  /** @internal Views make units: use `view.units.open`. */
  constructor(
    private readonly handle: Handle,
    private readonly opened: Map<Handle, Unit>,
  ) {}

  /** The object or resource whose subtree is the unit. */
  get root(): UnitRoot {
    return instanceOf(this.handle);
  }

  /** Whether the unit is closed. It also closes when its view closes, or when the unit or its root is deleted. */
  get closed(): boolean {
    const { view, deletedAt } = this.handle;
    return this.opened.get(this.handle) !== this || !view || view.closed !== undefined || deletedAt > 0;
  }

  /**
   * Returns whether an object is the unit's root or one of its descendants. Uncommitted changes are taken into account.
   */
  has(object: UnitRoot): boolean {
    const handle = handleOf(object);
    return handle.attached && handle.deletedAt === 0 && partOf(handle).has(this.handle);
  }

  /**
   * Closes the unit in this view, so that its objects can be unloaded. Other views and the repository are not affected.
   */
  close(): void {
    if (this.opened.get(this.handle) === this) this.opened.delete(this.handle);
  }

  /** Closes the unit at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }
}

/**
 * Returns an object and all its ancestors. An object that is contained across resources has a container and a resource.
 */
export function partOf(handle: Handle): Set<Handle> {
  const line = new Set([handle]);
  for (const { current } of line) {
    for (const parent of current ? [containerOf(current), singleOf(current, RESOURCE)] : []) {
      if (parent) line.add(parent as Handle);
    }
  }
  return line;
}
