import {
  parentOf,
  type Class,
  type Draft,
  type Feature,
  type Limited,
  type Revision,
  type Slot,
  type State,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { ConflictRecordOf } from "./conflict-record.js";
import type { ObjectState, Permission } from "./model-object.js";
import type { OwnerOf } from "./owner.js";

export type Owner = OwnerOf<Handle>;
export type ConflictRecord = ConflictRecordOf<Handle>;

/** The view was switched to a point that does not have the object. */
export const ABSENT = Infinity;

export const HANDLE = Symbol("orrery.handle");

/**
 * What the SDK knows of one object, behind the instance that users see. References in its values are handles too, so
 * the garbage collector keeps exactly what a held object can reach.
 */
export class Handle {
  /** The committed state at the view's position. */
  base: (Revision & Limited) | undefined = undefined;
  /** The state with local edits. */
  draft: Draft | undefined = undefined;
  /** Out of its container, and to be deleted by the next commit. */
  removed = false;
  /** The position of the commit that deleted it, `ABSENT`, or 0. */
  deletedAt = 0;
  /** Its conflicts. Never empty. */
  conflicts: readonly ConflictRecord[] | undefined = undefined;
  /** Whether everything below it has been loaded. */
  whole = false;
  /** Made on first use. */
  instance: object | undefined = undefined;
  lists: Map<Feature, unknown> | undefined = undefined;
  transientValues: Map<Feature, Slot> | undefined = undefined;

  constructor(
    public id: string,
    public view: Owner | undefined,
  ) {}

  /** Undefined for a proxy. */
  get current(): State | undefined {
    return this.draft ?? this.base;
  }

  get class(): Class | undefined {
    return this.current?.class;
  }

  /** Neither a proxy nor deleted. */
  get loaded(): boolean {
    return this.deletedAt === 0 && this.current !== undefined;
  }

  get permission(): Permission {
    return this.base?.access ?? "WRITE";
  }

  /** The user may know its id and class, and its `base` has nothing else. */
  get hidden(): boolean {
    return this.base?.access === "NONE";
  }

  get attached(): boolean {
    return this.view !== undefined && !this.removed;
  }

  get parent(): Handle | undefined {
    const state = this.current;
    return state && (parentOf(state) as Handle | undefined);
  }

  get state(): ObjectState {
    if (this.deletedAt > 0) return this.conflicts ? "INVALID_CONFLICT" : "INVALID";
    if (this.conflicts) return "CONFLICT";
    if (!this.attached) return "TRANSIENT";
    if (!this.base) return this.draft ? "NEW" : "PROXY";
    return this.draft?.changed ? "DIRTY" : "CLEAN";
  }

  /** The state, or the reason why it cannot be used. */
  read(): State {
    if (this.view?.closed) this.view.usedAfterClose(this, this.view.closed);
    if (this.deletedAt > 0) throw this.deleted();
    if (this.hidden) throw this.denied("read");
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

  denied(action: "read" | "change"): OrreryError {
    const problem = { message: `You may not ${action} ${this.toString()}`, object: this.id };
    const message = `${problem.message}. Ask an administrator for access.`;
    return new OrreryError("PERMISSION_DENIED", message, { problems: [problem] });
  }

  private deleted(): OrreryError {
    const position = this.deletedAt === ABSENT ? undefined : this.deletedAt;
    const fate = position ? `was deleted by commit ${position}` : "does not exist at the point that its view shows";
    const problem = { message: `${this.toString()} ${fate}`, object: this.id, position };
    return new OrreryError("DELETED", `${problem.message}.`, { problems: [problem] });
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

export function isChanged(handle: Handle): boolean {
  return handle.state !== "CLEAN" && handle.state !== "INVALID";
}
