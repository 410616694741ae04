/**
 * The repository as one user may read it. Code that reads through it, such as loads, queries, validation and labels,
 * can neither return a hidden value nor depend on one. A hidden object that is requested by id is a stub with only an
 * id and a class, and every search skips it.
 */
import { containerOf, emptySlots, encodeRevision, parentOf, peekClass } from "@orrery/model";
import type { Class, Metamodel } from "@orrery/model";
import type { Policy } from "@orrery/policy";
import { pb } from "@orrery/protocol";
import { ReadContext, type Readability } from "../../api/read-context.js";
import type { RepositoryMetadata } from "../../storage/metadata.js";
import { bytesOf, revisionOf, Revisions, type StoredObject } from "../../storage/revisions.js";
import { AccessView, branchPathOf, isReadable, objectSourceOf } from "./access-view.js";

const { NONE, READ, WRITE } = pb.Access;
const NO_CHANGES: readonly Uint8Array[] = [];
/**
 * Appending these bytes to an encoded revision marks it read-only, because concatenated protobuf messages are merged.
 */
const READ_ONLY = pb.Revision.encode(pb.Revision.fromPartial({ access: pb.Access.READ })).finish();

export class LimitedContext extends ReadContext {
  constructor(
    private readonly whole: ReadContext,
    readonly policy: Policy,
  ) {
    const { sql, call, repository, metadata, caller } = whole;
    super(sql, call, repository, metadata, caller);
  }

  override get unlimited(): ReadContext {
    return this.whole;
  }

  override async readabilityAt(
    point: pb.Point,
    objects: Iterable<{ readonly owningNode: string }>,
  ): Promise<Readability> {
    if (this.policy.least >= READ) return () => "all";
    const view = this.accessViewAt(point);
    await view.loadPaths(objects);
    return (owningNode, type) => {
      const access = view.accessToClass(owningNode, type);
      if (access === undefined) return "some";
      return access === NONE ? "none" : "all";
    };
  }

  override atAny(point: pb.Point, metamodel?: Metamodel): Revisions {
    const stored = this.unlimited.atAny(point, metamodel);
    return this.policy.least === WRITE ? stored : new LimitedRevisions(stored, this.metadata, this.accessViewAt(point));
  }

  /** Returns the user's access view of a point, which must have been resolved. */
  accessViewAt(point: pb.Point): AccessView {
    const branch = branchPathOf(this.metadata.branches, point.branch);
    return new AccessView(objectSourceOf(this.unlimited.atAny(point)), this.policy, branch, point.position);
  }
}

class LimitedRevisions extends Revisions {
  constructor(
    private readonly unlimited: Revisions,
    metadata: RepositoryMetadata,
    private readonly view: AccessView,
  ) {
    super(unlimited.sql, unlimited.repo, metadata, unlimited.point, unlimited.metamodel);
  }

  override async *byId(ids: readonly string[]): AsyncIterable<StoredObject[]> {
    for await (const page of this.unlimited.byId(ids)) {
      await this.view.loadPaths(page);
      yield page.map((object) => this.shown(object) ?? this.stubOf(object));
    }
  }

  override prefetchUpward(ids: readonly string[], held: string): Promise<string[]> {
    return this.unlimited.prefetchUpward(ids, held);
  }

  /**
   * Yields the readable objects, and then stubs for the hidden ones that contain, or are contained in, a readable one.
   */
  override async *inResource(owningNode: string): AsyncIterable<StoredObject[]> {
    const hidden = new Map<string, { stub: StoredObject; parent: unknown }>();
    for await (const page of this.unlimited.inResource(owningNode)) {
      yield await this.readable(page, (object) => {
        hidden.set(object.id, { stub: this.stubOf(object), parent: parentOf(revisionOf(object, this.metamodel)) });
      });
    }
    if (hidden.size === 0) return;
    const resource = (await this.view.accessTo([owningNode])).get(owningNode);
    const known = new Set<unknown>();
    for (const [id, { parent }] of hidden) {
      const hasReadableParent = parent === owningNode ? isReadable(resource) : !hidden.has(parent as string);
      if (hasReadableParent) known.add(id);
    }
    if (known.size < hidden.size) {
      for await (const page of this.unlimited.inResource(owningNode)) {
        for (const object of page)
          if (!hidden.has(object.id)) known.add(containerOf(revisionOf(object, this.metamodel)));
      }
    }
    yield [...hidden].flatMap(([id, { stub }]) => (known.has(id) ? stub : []));
  }

  override async *byClass(number: number): AsyncIterable<StoredObject[]> {
    for await (const page of this.unlimited.byClass(number)) yield await this.readable(page);
  }

  override async nodesIn(folder: string, name?: string): Promise<string[]> {
    const nodes = await this.unlimited.nodesIn(folder, name);
    const readable = await this.readableAmong([folder, ...nodes]);
    return readable.has(folder) ? nodes.filter((id) => readable.has(id)) : [];
  }

  override async crossResourceRoots(): Promise<{ id: string; container: string }[]> {
    const crossResourceRoots = await this.unlimited.crossResourceRoots();
    const readable = await this.readableAmong(crossResourceRoots.flatMap(({ id, container }) => [id, container]));
    return crossResourceRoots.filter(({ id, container }) => readable.has(id) || readable.has(container));
  }

  override async referrers(ids: readonly string[]): Promise<string[]> {
    return [...(await this.readableAmong(await this.unlimited.referrers(ids)))];
  }

  override changesSince(): never {
    throw new Error("An object's past changes cannot be read on a user's behalf.");
  }

  private async readableAmong(ids: readonly string[]): Promise<Set<string>> {
    const readable = new Set<string>();
    for await (const page of this.unlimited.byId(ids)) for (const { id } of await this.readable(page)) readable.add(id);
    return readable;
  }

  private async readable(page: StoredObject[], onHidden?: (object: StoredObject) => void): Promise<StoredObject[]> {
    await this.view.loadPaths(page);
    const shown: StoredObject[] = [];
    for (const object of page) {
      const visible = this.shown(object);
      if (visible) shown.push(visible);
      else onHidden?.(object);
    }
    return shown;
  }

  private shown(object: StoredObject): StoredObject | undefined {
    const access = this.view.accessToStored(object, this);
    if (access === WRITE) return object;
    if (access === NONE) return undefined;
    const bytes = bytesOf(object, this.metamodel);
    const snapshot = Buffer.allocUnsafe(bytes.length + READ_ONLY.length);
    snapshot.set(bytes);
    snapshot.set(READ_ONLY, bytes.length);
    return { ...object, snapshot, changes: NO_CHANGES };
  }

  private stubOf({ id, snapshot }: StoredObject): StoredObject {
    const type = this.metamodel.class(peekClass(snapshot)) as Class;
    const stub = encodeRevision({ id, class: type, version: 0, values: emptySlots(type), access: "NONE" });
    return { id, owningNode: "", position: 0, base: 0, snapshot: stub, changes: NO_CHANGES };
  }
}
