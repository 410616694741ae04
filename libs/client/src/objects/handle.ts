/**
 * A handle is the SDK's record of one object. A view has at most one handle for each id.
 *
 * `base` is the committed state at the view's position, and `draft` is that state with the local edits. A proxy has
 * neither, and a new object has only a draft. The public `ObjectState` is not stored: it is computed from these fields.
 */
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

/** The value of `deletedAt` when the view has switched to a point at which the object does not exist. */
export const ABSENT = Infinity;

/** The key under which an instance keeps its handle. */
export const HANDLE = Symbol("orrery.handle");

/**
 * The SDK's record of one object, behind the instance that programs see. References in its values are handles too, so
 * the garbage collector keeps exactly the objects that a held object can reach.
 */
export class Handle {
  /** The committed state at the view's position. */
  base: (Revision & Limited) | undefined = undefined;
  /** The state with local edits. */
  draft: Draft | undefined = undefined;
  /** Whether the transaction has removed this committed object, so that the next commit deletes it. */
  removed = false;
  /** The position of the commit that deleted the object. It is `ABSENT` after a switch, and 0 if the object exists. */
  deletedAt = 0;
  /** The object's unresolved conflicts. It is undefined, and never empty, if there are none. */
  conflicts: readonly ConflictRecord[] | undefined = undefined;
  /** Whether the object's whole subtree has been loaded. */
  whole = false;
  /** The object that programs see. It is created on first use, like the list proxies in `lists`. */
  instance: object | undefined = undefined;
  lists: Map<Feature, unknown> | undefined = undefined;
  transientValues: Map<Feature, Slot> | undefined = undefined;

  constructor(
    public id: string,
    public view: Owner | undefined,
  ) {}

  /** The state with any local edits. It is undefined for a proxy. */
  get current(): State | undefined {
    return this.draft ?? this.base;
  }

  get class(): Class | undefined {
    return this.current?.class;
  }

  /** Whether the object is neither a proxy nor deleted. */
  get loaded(): boolean {
    return this.deletedAt === 0 && this.current !== undefined;
  }

  get permission(): Permission {
    return this.base?.access ?? "WRITE";
  }

  /** Whether the user may know only the object's id and class. Its `base` then has no values. */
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

  /** Returns the current state, or throws the reason why the object cannot be used. */
  read(): State {
    if (this.view?.closed) this.view.usedAfterClose(this, this.view.closed);
    if (this.deletedAt > 0) throw this.deleted();
    if (this.hidden) throw this.denied("read");
    const state = this.draft ?? this.base;
    if (state) return state;
    throw new OrreryError("NOT_LOADED", `${this.toString()} is a proxy. Load it first: await view.load(object).`);
  }

  /** Returns this handle and its ancestors, nearest first. It terminates even while a conflict has left a cycle. */
  lineage(step: (handle: Handle) => Handle | undefined = (handle) => handle.parent): Set<Handle> {
    const line = new Set<Handle>([this]);
    // A set's iterator also visits what is added during the loop, and adding a known handle ends it.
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
