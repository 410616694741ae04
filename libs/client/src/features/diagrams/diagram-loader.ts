import {
  describeDiagram,
  diagramsShowing,
  isDescriptor,
  isDiagram,
  ObjectSource,
  readScene,
  type DiagramSummary,
  type Scene,
  type StoredObject,
} from "@orrery/diagrams";
import { classesNamed, decodeRevision, type Class, type Limited, type Metamodel, type Revision } from "@orrery/model";
import { pb, queryMethods } from "@orrery/protocol";
import type { SessionState } from "../../session/session-state.js";

/** Loads the plain revisions that diagrams need at one point. They do not enter a view, so nothing keeps them current. */
export class DiagramLoader {
  private readonly revisions = new Map<string, Revision & Limited>();
  private readonly requested = new Set<string>();
  private readonly metamodel: Metamodel;

  constructor(
    private readonly session: SessionState,
    private readonly point: pb.Point,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.metamodel = session.metamodelAt(point);
  }

  /** Lists all diagrams, or those that show the element with an id. */
  async list(showing: string | undefined): Promise<DiagramSummary[]> {
    const ids = await this.instances(isDiagram);
    if (ids.length === 0) return [];
    const [descriptors, references] = await Promise.all([
      this.instances(isDescriptor),
      showing === undefined ? undefined : this.referencesTo(showing),
    ]);
    return this.complete((objects) => {
      const all = readable(objects, ids);
      const referrers = references?.flatMap(({ source, featureName }) =>
        readable(objects, [source]).map((object) => ({ source: object, feature: featureName })),
      );
      const known = readable(objects, descriptors);
      return (referrers ? diagramsShowing(all, referrers) : all).map((diagram) => describeDiagram(diagram, known));
    });
  }

  /** Lays out a diagram. Returns undefined if the id is not that of a diagram which the user may read. */
  async read(id: string): Promise<{ summary: DiagramSummary; scene: Scene } | undefined> {
    const diagram = await this.complete((objects) => objects.get(id));
    if (!diagram || !isDiagram(diagram.class)) return undefined;
    // Sirius keeps the notation inside the object that holds the labels and styles, so one request fetches both.
    const holder = diagram.container?.container;
    const root = holder && holder.id === diagram.idIn("element") ? holder.id : id;
    const [descriptors] = await Promise.all([this.instances(isDescriptor), this.load([root], -1)]);
    return this.complete((objects) => {
      const loaded = objects.get(id) as StoredObject;
      const summary = describeDiagram(loaded, readable(objects, descriptors));
      return { summary, scene: readScene(loaded, summary.name) };
    });
  }

  /** Repeats a reading until it asks for no object that could still be loaded. Each round loads all that it missed. */
  private async complete<T>(read: (objects: ObjectSource) => T): Promise<T> {
    for (;;) {
      const objects = new ObjectSource(this.revisions);
      const result = read(objects);
      const wanted = [...objects.missing].filter((id) => !this.requested.has(id));
      if (wanted.length === 0) return result;
      await this.load(wanted, 0);
    }
  }

  private async load(ids: string[], depth: number): Promise<void> {
    for (const id of ids) this.requested.add(id);
    const responses = this.session.requireClient().load({ ids, depth, point: this.point }, this.signal);
    for await (const { revisions } of responses) {
      for (const bytes of revisions) {
        const revision = decodeRevision(bytes, this.metamodel);
        this.revisions.set(revision.id, revision);
      }
    }
  }

  private async instances(matches: (type: Class) => boolean): Promise<string[]> {
    const options = { point: this.point, idsOnly: true };
    const queries = classesNamed(this.metamodel, "EObject", false)
      .filter(matches)
      .map(({ qualifiedName }) => {
        const request = pb.QueryInstancesRequest.fromPartial({ options, className: qualifiedName, exact: true });
        return this.session.requireClient().readAll(queryMethods.queryInstances, request, this.signal);
      });
    return [...new Set((await Promise.all(queries)).flat().flatMap(({ page }) => page?.ids ?? []))];
  }

  private async referencesTo(id: string): Promise<pb.CrossReference[]> {
    const options = { point: this.point, idsOnly: true, names: true };
    const request = pb.QueryReferencesRequest.fromPartial({ options, targets: [id] });
    const responses = await this.session.requireClient().readAll(queryMethods.queryReferences, request, this.signal);
    return responses.flatMap(({ references }) => references);
  }
}

function readable(objects: ObjectSource, ids: readonly string[]): StoredObject[] {
  return ids.flatMap((id) => objects.get(id) ?? []);
}
