/**
 * Finds the objects that a LoadRequest asks for. A whole resource is read by one scan that decodes nothing. Everything
 * else is a walk, one level at a time, down through contents and up through containers.
 */
import {
  containerOf,
  CONTENTS,
  encodeRevision,
  FOLDER_CLASS,
  linksOf,
  RESOURCE,
  RESOURCE_CLASS,
  ROOT_ID,
  singleOf,
  splitPath,
  type Revision,
} from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { bytesOf, isObjectId, revisionOf, type Revisions } from "../../storage/revisions.js";

/** How many levels of contents and of folders are wanted below an object. */
interface LoadDepth {
  readonly depth: number;
  readonly folderDepth: number;
}

const ALONE: LoadDepth = { depth: 0, folderDepth: 0 };
const ALL_CONTENTS: LoadDepth = { depth: Infinity, folderDepth: 0 };

export class Loader {
  private readonly reached = new Map<string, LoadDepth>();
  private readonly sent = new Set<string>();
  private readonly scanned = new Set<string>();
  /** The containers that the client already has, and that need not be sent. */
  private held = new Set<string>();
  private pending = new Set<string>();
  /** For each object at either end of a cross-resource containment, the other ends and how deeply to load them. */
  private crossLinks: Map<string, [string, LoadDepth][]> | undefined;

  constructor(private readonly revisions: Revisions) {}

  /** Yields pages of encoded revisions. */
  async *run(request: pb.LoadRequest): AsyncIterable<Uint8Array[]> {
    const levels = (depth: number): number => (depth < 0 ? Infinity : depth);
    const wanted = { depth: levels(request.depth), folderDepth: levels(request.folderDepth) };
    this.held = new Set(request.heldContainers);
    for (const id of request.ids) this.want(id, wanted);
    for (const path of request.paths) await this.wantPath(path, wanted);
    for (const id of await this.revisions.referrers(request.referrersOf)) this.want(id, ALONE);
    await this.revisions.prefetchUpward([...this.pending], request.heldContainers.filter(isObjectId).join(" "));

    while (this.pending.size > 0) {
      const level = [...this.pending];
      const resources: string[] = [];
      this.pending = new Set();
      for await (const page of this.revisions.byId(level)) {
        const fresh: Uint8Array[] = [];
        for (const object of page) {
          const revision = revisionOf(object, this.revisions.metamodel, true);
          if (!this.sent.has(object.id))
            fresh.push(object.changes.length > 0 ? encodeRevision(revision) : object.snapshot);
          this.sent.add(object.id);
          this.wantParents(revision);
          const { depth, folderDepth } = this.reached.get(object.id) ?? ALONE;
          if (revision.class === FOLDER_CLASS) await this.wantNodes(object.id, { depth, folderDepth });
          else if (revision.class === RESOURCE_CLASS && depth === Infinity) resources.push(object.id);
          else if (depth > 0) this.wantContents(revision, depth);
        }
        yield fresh;
      }
      for (const resource of resources) yield* this.scan(resource);
    }
  }

  private want(id: string, wanted: LoadDepth): void {
    const known = this.reached.get(id);
    if (known && known.depth >= wanted.depth && known.folderDepth >= wanted.folderDepth) return;
    const { depth, folderDepth } = known ?? ALONE;
    this.reached.set(id, {
      depth: Math.max(depth, wanted.depth),
      folderDepth: Math.max(folderDepth, wanted.folderDepth),
    });
    this.pending.add(id);
  }

  private async wantPath(path: string, wanted: LoadDepth): Promise<void> {
    let id = ROOT_ID;
    for (const name of splitPath(path)) {
      this.want(id, ALONE);
      const [node] = await this.revisions.nodesIn(id, name);
      if (node === undefined) return;
      id = node;
    }
    this.want(id, wanted);
  }

  private wantParents(revision: Revision): void {
    for (const parent of [containerOf(revision), singleOf(revision, RESOURCE)]) {
      if (typeof parent === "string" && !this.held.has(parent)) this.want(parent, ALONE);
    }
  }

  private async wantNodes(folder: string, { depth, folderDepth }: LoadDepth): Promise<void> {
    if (folderDepth === 0) return;
    for (const id of await this.revisions.nodesIn(folder)) this.want(id, { depth, folderDepth: folderDepth - 1 });
  }

  private wantContents(revision: Revision, depth: number): void {
    const below = { depth: depth - 1, folderDepth: 0 };
    for (const { reference, target } of linksOf(revision)) {
      if (reference.containment || reference === CONTENTS) this.want(target, below);
    }
  }

  private async *scan(resource: string): AsyncIterable<Uint8Array[]> {
    if (this.scanned.has(resource)) return;
    this.scanned.add(resource);
    this.crossLinks ??= await this.readCrossLinks();
    const { crossLinks } = this;
    for await (const page of this.revisions.inResource(resource)) {
      for (const { id } of page) for (const [other, wanted] of crossLinks.get(id) ?? []) this.want(other, wanted);
      yield page.map((object) => bytesOf(object, this.revisions.metamodel));
    }
  }

  private async readCrossLinks(): Promise<Map<string, [string, LoadDepth][]>> {
    const crossLinks = new Map<string, [string, LoadDepth][]>();
    const add = (from: string, to: string, wanted: LoadDepth): void => {
      if (!crossLinks.has(from)) crossLinks.set(from, []);
      crossLinks.get(from)?.push([to, wanted]);
    };
    for (const { id, container } of await this.revisions.crossResourceRoots()) {
      add(container, id, ALL_CONTENTS);
      add(id, container, ALONE);
    }
    return crossLinks;
  }
}
