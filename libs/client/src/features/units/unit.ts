import { containerOf, RESOURCE, singleOf } from "@orrery/model";
import { handleOf, type Handle } from "../../objects/handle.js";
import { instanceOf } from "../../objects/instance.js";
import type { ModelObject } from "../../objects/model-object.js";
import type { Resource } from "../../objects/nodes.js";

export type UnitRoot = ModelObject | Resource;

/**
 * A unit that is open in one view. It only has to hold its root: a view keeps whatever a held object contains, and
 * loads whatever a commit puts there.
 */
export class Unit implements Disposable {
  /** @internal Views make units: use `view.units.open`. */
  constructor(
    private readonly handle: Handle,
    private readonly opened: Map<Handle, Unit>,
  ) {}

  get root(): UnitRoot {
    return instanceOf(this.handle);
  }

  /** It also ends with its root, its record in the repository and its view. */
  get closed(): boolean {
    const { view, deletedAt } = this.handle;
    return this.opened.get(this.handle) !== this || !view || view.closed !== undefined || deletedAt > 0;
  }

  /** Whether an object is its root or lies below that, uncommitted changes included. */
  has(object: UnitRoot): boolean {
    const handle = handleOf(object);
    return handle.attached && handle.deletedAt === 0 && partOf(handle).has(this.handle);
  }

  /** Lets go of its objects in this view. The unit stays in the repository, and open in other views. */
  close(): void {
    if (this.opened.get(this.handle) === this) this.opened.delete(this.handle);
  }

  [Symbol.dispose](): void {
    this.close();
  }
}

/** The object and all above it. One that is contained across resources has both a container and a resource. */
export function partOf(handle: Handle): Set<Handle> {
  const line = new Set([handle]);
  for (const { current } of line) {
    for (const parent of current ? [containerOf(current), singleOf(current, RESOURCE)] : []) {
      if (parent) line.add(parent as Handle);
    }
  }
  return line;
}
