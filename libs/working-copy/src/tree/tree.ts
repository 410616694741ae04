/**
 * One state of a working copy's files, as plain revisions: every node, and the objects of every model. It also has the
 * models elsewhere in the repository that these refer to. A tree never changes, and loads its objects when asked.
 */
import {
  containerOf,
  CONTENTS,
  joinPath,
  linksOf,
  listOf,
  NAME,
  NODE_CLASS,
  parentOf,
  RESOURCE_CLASS,
  ROOT_ID,
  singleOf,
  type Revision,
} from "@orrery/model";
import { Document } from "@orrery/xmi";
import type { OutsideLinks, Overlay } from "./layer.js";
import { Stack } from "./stack.js";

export class Tree {
  static readonly EMPTY = new Tree(Stack.EMPTY, new Map());

  private byPath: Map<string, Revision> | undefined;
  private readonly documents = new Map<string, Document>();
  /** Objects are mostly asked for file by file, so the file of the last one is searched first. */
  private lastResource: string | undefined;

  constructor(
    readonly nodes: Stack,
    /** By the id of the resource. */
    readonly models: ReadonlyMap<string, Stack>,
  ) {}

  /** The nodes by their paths in the repository. */
  get paths(): ReadonlyMap<string, Revision> {
    this.byPath ??= new Map([...this.nodes.all().values()].map((node) => [this.pathOf(node.id), node]));
    return this.byPath;
  }

  readonly get = (id: string): Revision | undefined =>
    this.nodes.all().get(id) ?? this.models.get(this.resourceOf(id) ?? "")?.get(id);

  /** Returns the id of the resource that holds an object. */
  resourceOf(id: string): string | undefined {
    if (this.models.get(this.lastResource ?? "")?.get(id)) return this.lastResource;
    for (const [resource, stack] of this.models) {
      if (!stack.get(id)) continue;
      this.lastResource = resource;
      return resource;
    }
    return undefined;
  }

  /** Returns the id of the node that is or holds an object. */
  nodeOf(id: string): string | undefined {
    return this.nodes.all().has(id) ? id : this.resourceOf(id);
  }

  pathOf(node: string): string {
    const names: string[] = [];
    for (let at = node; at !== ROOT_ID;) {
      const revision = this.nodes.all().get(at) as Revision;
      names.unshift(singleOf(revision, NAME) as string);
      at = containerOf(revision) as string;
    }
    return joinPath(names);
  }

  document(resource: string): Document {
    const known = this.documents.get(resource);
    if (known) return known;
    const stack = this.models.get(resource) ?? Stack.EMPTY;
    const roots = listOf(this.get(resource) as Revision, CONTENTS).toArray() as string[];
    const document = new Document(this.pathOf(resource), roots, (id) => stack.all().get(id) ?? this.get(id));
    this.documents.set(resource, document);
    return document;
  }

  /** Returns at least the resources with an object that refers to one in another file for which `test` holds. */
  resourcesLinkingTo(test: (target: string) => boolean): string[] {
    return this.resourcesWhere(({ targets }) => targets.some(test));
  }

  /** Returns at least the resources with an unresolved URI that leads to a file with one of these names. */
  resourcesNaming(names: ReadonlySet<string>): string[] {
    return this.resourcesWhere(({ fileNames }) => fileNames.some((name) => names.has(name)));
  }

  objectsOf(resource: string): Iterable<Revision> {
    return this.models.get(resource)?.all().values() ?? [];
  }

  /** Returns the objects that refer to one of these. */
  referrersOf(ids: ReadonlySet<string>): Revision[] {
    const resources = new Set(this.resourcesLinkingTo((target) => ids.has(target)));
    for (const id of ids) resources.add(this.resourceOf(id) ?? "");
    return [...resources].flatMap((resource) =>
      [...this.objectsOf(resource)].filter((object) => linksOf(object).some(({ target }) => ids.has(target))),
    );
  }

  /** Returns the tree with other revisions. An object that has moved to another file takes its contents along. */
  with(overlay: Overlay): Tree {
    if (overlay.size === 0) return this;
    const stateOf = (id: string): Revision | undefined => (overlay.has(id) ? overlay.get(id) : this.get(id));
    const resourceAfter = resourceFinder(stateOf);
    const nodes = new Map<string, Revision | undefined>();
    const changed = new Map<string, Map<string, Revision | undefined>>();
    const put = (resource: string, id: string, revision: Revision | undefined): void => {
      const revisions = changed.get(resource) ?? new Map<string, Revision | undefined>();
      changed.set(resource, revisions.set(id, revision));
    };
    // When an object leaves a file, the links to it that stay behind begin to lead outside.
    const left = new Set<string>();
    const pending = new Set(overlay.keys());
    for (const id of pending) {
      const revision = stateOf(id);
      if (revision ? revision.class.isA(NODE_CLASS) : this.nodes.all().has(id)) {
        nodes.set(id, revision);
        continue;
      }
      const from = this.resourceOf(id);
      const to = revision && resourceAfter(id);
      if (to !== undefined) put(to, id, revision);
      if (from === undefined || from === to) continue;
      put(from, id, undefined);
      if (!revision) continue;
      left.add(from);
      for (const { reference, target } of linksOf(revision)) if (reference.containment) pending.add(target);
    }
    const models = new Map(this.models);
    for (const [resource, revisions] of changed) {
      models.set(resource, (models.get(resource) ?? Stack.EMPTY).with(revisions, left.has(resource)));
    }
    for (const [id, node] of nodes) if (!node) models.delete(id);
    return new Tree(nodes.size > 0 ? this.nodes.with(nodes) : this.nodes, models);
  }

  private resourcesWhere(test: (links: OutsideLinks) => boolean): string[] {
    return [...this.models].flatMap(([resource, { layers }]) =>
      layers.some(({ links }) => test(links)) ? resource : [],
    );
  }
}

/** The function returns undefined for an object that has left for a resource that the tree does not have. */
function resourceFinder(stateOf: (id: string) => Revision | undefined): (id: string) => string | undefined {
  const known = new Map<string, string | undefined>();
  const find = (id: string): string | undefined => {
    const state = stateOf(id);
    if (!state || state.class === RESOURCE_CLASS) return state?.id;
    const parent = parentOf(state) as string | undefined;
    if (parent === undefined) return undefined;
    if (!known.has(parent)) known.set(parent, find(parent));
    return known.get(parent);
  };
  return find;
}
