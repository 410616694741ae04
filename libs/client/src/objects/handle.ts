import { parentOf, type Class, type Draft, type Feature, type Revision, type Slot, type State } from "@orrery/model";
import { OrreryError, type Problem } from "@orrery/protocol";
import type { Contents } from "../views/contents.js";

export type ObjectState =
  "TRANSIENT" | "NEW" | "CLEAN" | "DIRTY" | "CONFLICT" | "PROXY" | "INVALID" | "INVALID_CONFLICT";

export const HANDLE = Symbol("orrery.handle");

/**
 * What the SDK knows of one object, behind the instance that users see. References in its values are handles too, so
 * the garbage collector keeps exactly what a held object can reach.
 */
export class Handle {
  /** The committed state at the view's position. */
  base: Revision | undefined = undefined;
  /** The state with local edits. */
  draft: Draft | undefined = undefined;
  /** Out of its container, and to be deleted by the next commit. */
  removed = false;
  /** The position of the commit that deleted it, or 0. */
  deletedAt = 0;
  conflict: Problem | undefined = undefined;
  /** Whether everything below it has been loaded. */
  whole = false;
  /** Made on first use. */
  instance: object | undefined = undefined;
  lists: Map<Feature, unknown> | undefined = undefined;
  transientValues: Map<Feature, Slot> | undefined = undefined;

  constructor(
    public id: string,
    public view: Contents | undefined,
  ) {}

  /** Undefined for a proxy. */
  get current(): State | undefined {
    return this.draft ?? this.base;
  }

  get class(): Class | undefined {
    return this.current?.class;
  }

  get attached(): boolean {
    return this.view !== undefined && !this.removed;
  }

  get parent(): Handle | undefined {
    const state = this.current;
    return state && (parentOf(state) as Handle | undefined);
  }

  get state(): ObjectState {
    if (this.deletedAt > 0) return this.conflict ? "INVALID_CONFLICT" : "INVALID";
    if (this.conflict) return "CONFLICT";
    if (!this.attached) return "TRANSIENT";
    if (!this.base) return this.draft ? "NEW" : "PROXY";
    return this.draft?.changed ? "DIRTY" : "CLEAN";
  }

  /** The state, or the reason why it cannot be used. */
  read(): State {
    this.view?.requireOpen();
    if (this.deletedAt > 0) {
      const problem = { message: `${this.toString()} was deleted`, object: this.id, position: this.deletedAt };
      throw new OrreryError("DELETED", `${problem.message} by commit ${this.deletedAt}.`, { problems: [problem] });
    }
    const state = this.draft ?? this.base;
    if (state) return state;
    throw new OrreryError("NOT_LOADED", `${this.toString()} is a proxy. Load it first: await view.load(object).`);
  }

  /** Itself and what is above it. It ends even while a conflict has left a cycle. */
  lineage(step: (handle: Handle) => Handle | undefined = (handle) => handle.parent): Set<Handle> {
    const line = new Set<Handle>([this]);
    for (const handle of line) line.add(step(handle) ?? this);
    return line;
  }

  toString(): string {
    return `${this.class?.name ?? "Object"} ${this.id}`;
  }
}

export function handleOf(instance: unknown): Handle {
  const handle = findHandle(instance);
  if (!handle) throw new OrreryError("INVALID_ARGUMENT", "This is not a model object. Make one with tx.create().");
  return handle;
}

export function findHandle(instance: unknown): Handle | undefined {
  return typeof instance === "object" ? (instance as { [HANDLE]?: Handle } | null)?.[HANDLE] : undefined;
}

export function stateOf(instance: object): State {
  return handleOf(instance).read();
}
