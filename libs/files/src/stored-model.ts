import type { PointOptions, Session } from "@orrery/client";
import { fixPoint } from "@orrery/client/low-level";
import {
  containerOf,
  CONTENTS,
  decodeRevision,
  joinPath,
  listOf,
  MAIN_BRANCH,
  NAME,
  NODE_CLASS,
  parentOf,
  RESOURCE_CLASS,
  ROOT_ID,
  singleOf,
  type Limited,
  type Metamodel,
  type Revision,
} from "@orrery/model";
import { OrreryError, pb, queryMethods } from "@orrery/protocol";
import { Document } from "@orrery/xmi";

/** Returns a point as `BRANCH@POSITION`. A side commit's branch has no name, and the server finds it by the position. */
export function spellPoint({ state: { branches } }: Session, point: pb.Point): string {
  const named = branches.lineage(point).find(({ branch }) => branches.get(branch)?.name);
  return `${branches.pathOf(named?.branch ?? MAIN_BRANCH)}@${point.position}`;
}

/** Holds plain revisions of one point. Files need no live objects, which a view would build and keep current. */
export class StoredModel {
  readonly objects = new Map<string, Revision & Limited>();
  /** The loaded nodes, by path. */
  readonly nodes = new Map<string, Revision>();
  private readonly owners = new Map<string, Document>();

  constructor(
    private readonly session: Session,
    readonly point: pb.Point,
    readonly metamodel: Metamodel,
    private readonly signal: AbortSignal | undefined,
  ) {}

  static async at(session: Session, where: PointOptions, signal?: AbortSignal): Promise<StoredModel> {
    const point = await fixPoint(session.state, where, undefined, signal);
    return new StoredModel(session, point, session.state.metamodelAt(point), signal);
  }

  readonly get = (id: string): Revision => this.objects.get(id) as Revision;

  async load(request: Partial<pb.LoadRequest>): Promise<void> {
    if (!(request.ids?.length ?? request.paths?.length)) return;
    const nodes: Revision[] = [];
    const { point } = this;
    for await (const { revisions } of this.session.state.requireClient().load({ ...request, point }, this.signal)) {
      for (const bytes of revisions) {
        const revision = decodeRevision(bytes, this.metamodel);
        this.objects.set(revision.id, revision);
        if (revision.class.isA(NODE_CLASS)) nodes.push(revision);
      }
    }
    for (const node of nodes) {
      const path = this.pathOf(node.id);
      if (path !== undefined) this.nodes.set(path, node);
    }
  }

  /** Returns the objects that hold a relative URI into a file with one of these names. */
  async holdersOfUris(externalFiles: string[]): Promise<string[]> {
    if (externalFiles.length === 0) return [];
    const request = pb.QueryReferencesRequest.fromPartial({
      options: { point: this.point, idsOnly: true },
      externalFiles,
    });
    const responses = await this.session.state
      .requireClient()
      .readAll(queryMethods.queryReferences, request, this.signal);
    return [...new Set(responses.flatMap(({ page }) => page?.ids ?? []))];
  }

  /** Returns the path of the resource that holds an object, unless the object is not loaded or a container is hidden. */
  readablePathOf(id: string): string | undefined {
    let at = id;
    while (this.objects.has(at) && !this.isHidden(at) && this.get(at).class !== RESOURCE_CLASS) {
      at = parentOf(this.get(at)) as string;
    }
    return this.objects.has(at) ? this.pathOf(at) : undefined;
  }

  /** Whether the user may not read an object, and has only its id and class. */
  readonly isHidden = (id: string): boolean => this.objects.get(id)?.access === "NONE";

  /** Returns the document of the resource that holds an object. It can be read once the resource is loaded whole. */
  readonly documentOf = (id: string): Document => {
    const below: string[] = [];
    let at = id;
    for (; !this.owners.has(at) && this.get(at).class !== RESOURCE_CLASS; at = parentOf(this.get(at)) as string) {
      if (this.isHidden(at)) refuseHidden(id);
      below.push(at);
    }
    const document =
      this.owners.get(at) ??
      new Document(this.pathOf(at) ?? refuseHidden(id), listOf(this.get(at), CONTENTS).toArray() as string[], this.get);
    for (const object of [at, ...below]) this.owners.set(object, document);
    return document;
  };

  /** Returns undefined if the name of the node or of a folder above it is hidden. */
  pathOf(node: string): string | undefined {
    const names: string[] = [];
    for (let at = node; at !== ROOT_ID; at = containerOf(this.get(at)) as string) {
      if (this.isHidden(at)) return undefined;
      names.unshift(singleOf(this.get(at), NAME) as string);
    }
    return joinPath(names);
  }
}

function refuseHidden(id: string): never {
  const message = `A file would have to refer to ${id}, and you may not read it or what holds it. Ask an administrator for access.`;
  throw new OrreryError("PERMISSION_DENIED", message);
}
