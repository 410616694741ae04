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

/** What the framework knows of an object, kept apart from its features so that those can have any name. */
export interface Meta {
  /** Null until it is attached. */
  readonly id: string | null;
  readonly state: ObjectState;
  readonly class: Class;
  /** Such as `Book "Dune"`. */
  readonly label: string;
  readonly permission: Permission;
  /** 0 until it is committed. */
  readonly version: number;
  readonly container: ModelObject | null;
  readonly containingFeature: Feature | null;
  readonly resource: Resource | null;
  /** The `xmi:id` that files give it. A new object has none until you set one, and links to it are paths until then. */
  xmiId: string | null;
  isSet(feature: string): boolean;
  unset(feature: string): void;
  /** Takes it out of its container and its resource. */
  remove(): void;
  /** Returns the function that removes the listener. */
  on(event: "change", listener: (notification: Notification) => void, options?: { subtree?: boolean }): () => void;
}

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
