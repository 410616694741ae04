import {
  CONTAINER,
  labelOf,
  RESOURCE,
  RESOURCE_CLASS,
  singleOf,
  XMI_ID,
  type Class,
  type Entry,
  type Feature,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { Edit } from "./edit.js";
import { handleOf, type Handle } from "./handle.js";
import { instanceOf } from "./instance.js";
import type { ModelObject, ObjectState, Permission } from "./model-object.js";
import type { Resource } from "./nodes.js";
import type { Notification } from "./object-events.js";
import { requireFeature, slotOf, unsetFeature } from "./slots.js";
import { toStored } from "./stored-values.js";

/**
 * Everything about an object other than its features. It is separate from the object so that features can have any
 * name. Get it with {@link meta}. Its properties always show the object's current state.
 *
 * `label`, `container`, `containingFeature`, `resource`, `xmiId` and `isSet` read the object's values. Like reading a
 * feature, they fail with `NOT_LOADED` for a proxy, `DELETED` for a deleted object and `CLOSED` once the view is
 * closed. All but `label` fail with `PERMISSION_DENIED` for an object that is hidden from the user.
 */
export interface Meta {
  /**
   * The object's permanent id, or null if the object is in no view. A new object gets its id when it is attached, and a
   * committed object that is removed keeps its id until the removal is committed.
   */
  readonly id: string | null;
  /** The object's state in its view, such as `CLEAN` or `DIRTY`. */
  readonly state: ObjectState;
  /**
   * The object's class.
   *
   * @throws `NOT_LOADED` if the object is a proxy, whose class is not known yet.
   */
  readonly class: Class;
  /**
   * A short description for messages and user interfaces, such as `Book "Dune"`. For a hidden object it has only the
   * class and the id.
   */
  readonly label: string;
  /** The user's access to the object. It is `WRITE` for an object that is not committed or not loaded. */
  readonly permission: Permission;
  /**
   * The version of the committed object. The commit that creates an object gives it version 1, and each commit that
   * changes it adds one. Versions count from 1 on each branch. It is 0 for an object that is not committed or not
   * loaded.
   */
  readonly version: number;
  /** The object that contains this one, or null if there is none. A resource is not the container of its roots. */
  readonly container: ModelObject | null;
  /** The container's feature that holds this object, or null if the object has no container. */
  readonly containingFeature: Feature | null;
  /**
   * The resource that the object is in, directly or through its containers. It is null if there is none, or if the
   * resource is hidden from the user.
   */
  readonly resource: Resource | null;
  /**
   * The `xmi:id` that the object has in files, or null. A new object has none until you set one. Until then, exported
   * files refer to the object by its path.
   */
  xmiId: string | null;
  /**
   * Returns whether a feature is set. A feature that is not set reads as its default.
   *
   * @throws `INVALID_ARGUMENT` if the class has no feature of that name.
   */
  isSet(feature: string): boolean;
  /**
   * Unsets a feature, so that it reads as its default or as an empty list.
   *
   * @throws `INVALID_ARGUMENT` if the class has no feature of that name.
   * @throws `READ_ONLY` if the object's view is not a transaction.
   * @throws `PERMISSION_DENIED` if the user may not change the object.
   */
  unset(feature: string): void;
  /**
   * Takes the object out of its container and its resource. The object and its contents become `TRANSIENT`, and the
   * next commit deletes them unless they are attached again. References to them stay as they are. To remove those too,
   * use the transaction's `deleteWithReferences`.
   *
   * @throws `READ_ONLY` if the object's view is not a transaction.
   * @throws `PERMISSION_DENIED` if the user may not change the object or its container.
   */
  remove(): void;
  /**
   * Adds a listener for local and remote changes of this object, and returns a function that removes the listener. With
   * `subtree`, the listener is also called for changes of the loaded objects that this one contains, at any depth.
   *
   * @throws `FAILED_PRECONDITION` if the object is in no view.
   * @example
   * ```ts
   * const stop = meta(book).on("change", ({ feature, newValue }) => console.log(feature, newValue));
   * ```
   */
  on(event: "change", listener: (notification: Notification) => void, options?: { subtree?: boolean }): () => void;
}

/**
 * Returns everything about an object other than its features, such as its id, state, class and container.
 *
 * @throws `INVALID_ARGUMENT` if the argument is not a model object.
 * @example
 * ```ts
 * const { id, state, container } = meta(book);
 * meta(book).unset("pages");
 * ```
 */
export function meta(object: ModelObject): Meta {
  return new HandleMeta(handleOf(object));
}

class HandleMeta implements Meta {
  constructor(private readonly handle: Handle) {}

  get id(): string | null {
    return this.handle.view ? this.handle.id : null;
  }

  get state(): ObjectState {
    return this.handle.state;
  }

  get class(): Class {
    return this.handle.class ?? this.handle.read().class;
  }

  get label(): string {
    return this.handle.hidden ? this.handle.toString() : labelOf(this.handle.id, this.handle.read());
  }

  get permission(): Permission {
    return this.handle.permission;
  }

  get version(): number {
    return this.handle.base?.version ?? 0;
  }

  get container(): ModelObject | null {
    return this.place ? instanceOf(this.place.value as Handle) : null;
  }

  get containingFeature(): Feature | null {
    return this.place?.feature ?? null;
  }

  get resource(): Resource | null {
    this.handle.read();
    const resource = [...this.handle.lineage()].find((handle) => handle.class === RESOURCE_CLASS);
    return resource && !resource.hidden ? (instanceOf(resource) as Resource) : null;
  }

  get xmiId(): string | null {
    return (singleOf(this.handle.read(), XMI_ID) as string | undefined) ?? null;
  }

  set xmiId(id: string | null) {
    new Edit().set(this.handle, XMI_ID, toStored(this.class, XMI_ID, id) ?? undefined);
  }

  private get place(): Entry | undefined {
    return singleOf(this.handle.read(), CONTAINER) as Entry | undefined;
  }

  isSet(feature: string): boolean {
    return slotOf(this.handle, requireFeature(this.class, feature)) !== undefined;
  }

  unset(feature: string): void {
    unsetFeature(this.handle, requireFeature(this.class, feature));
  }

  remove(): void {
    new Edit().set(this.handle, CONTAINER, undefined);
    new Edit().set(this.handle, RESOURCE, undefined);
  }

  on(
    _event: "change",
    listener: (notification: Notification) => void,
    options: { subtree?: boolean } = {},
  ): () => void {
    const { view } = this.handle;
    if (!view) throw new OrreryError("FAILED_PRECONDITION", "The object is in no view. Attach it, then listen to it.");
    return view.listeners.on("change", (notification) => {
      const changed = handleOf(notification.object);
      if (changed === this.handle || (options.subtree && changed.lineage().has(this.handle))) listener(notification);
    });
  }
}
