import { compareScenes, writeSvg, type Scene } from "@orrery/diagrams";
import { OrreryError } from "@orrery/protocol";
import { handleOf } from "../../objects/handle.js";
import { fixPoint, type PointLike } from "../../session/points.js";
import type { SyncedView } from "../../sync/synced-view.js";
import type { CallOptions } from "../../transport/call-options.js";
import { DiagramLoader } from "./diagram-loader.js";

/** A diagram that Capella, Sirius, Papyrus or another GMF editor has stored. */
export interface DiagramInfo {
  /** The id of the notation's `Diagram` object. */
  readonly id: string;
  /** The name that the tool shows. It may be empty, and need not be unique. */
  readonly name: string;
  /** The path of the resource that holds the diagram, or null if the user may not read the way there. */
  readonly path: string | null;
  /** The id of the element to which the diagram belongs, or null if there is none that the user may read. */
  readonly element: string | null;
}

/** A shape, a row of a list or an edge that differs between two points. */
export interface DiagramChange {
  /** How it differs. One that has both changed and moved counts as changed. */
  readonly kind: "added" | "removed" | "changed" | "moved";
  /** The id of the notation's object for the shape, row or edge. */
  readonly view: string;
  /** The id of the element that it shows, or null if there is none that the user may read. */
  readonly element: string | null;
}

/** A diagram as a picture. */
export interface Drawing extends DiagramInfo {
  /**
   * An SVG document without scripts or external references. Each shape, row and edge is a `g` element, whose attributes
   * `data-view`, `data-element` and `data-change` have the values that a {@link DiagramChange} has.
   */
  readonly svg: string;
  /** The width of the picture, in pixels. */
  readonly width: number;
  /** The height of the picture, in pixels. */
  readonly height: number;
  /** The differences that are marked in the picture. The list is empty unless `comparedWith` was given. */
  readonly changes: readonly DiagramChange[];
}

/** The options of `diagrams.list`. */
export interface DiagramListOptions extends CallOptions {
  /** An element or its id. Only the diagrams that have a shape, a row or an edge for it are listed. */
  readonly showing?: string | object | undefined;
}

/** The options of `diagrams.draw`. */
export interface DrawOptions extends CallOptions {
  /** Another point. The drawing marks the changes that lead from there to the view's point. */
  readonly comparedWith?: PointLike | undefined;
}

const EMPTY: Omit<Scene, "name"> = { shapes: [], edges: [] };

/**
 * Lists and draws diagrams, at the point that the view shows when the call starts. Uncommitted changes are ignored. It
 * is available as `view.diagrams`.
 */
export class Diagrams {
  /** @internal */
  constructor(private readonly view: SyncedView) {}

  /** Lists the diagrams that the user may read, ordered by path and name. */
  async list({ showing, signal }: DiagramListOptions = {}): Promise<DiagramInfo[]> {
    const diagrams = await this.loader(signal).list(showing === undefined ? undefined : idOf(showing));
    const keyOf = ({ path, name, id }: DiagramInfo): string => [path, name, id].join("\0");
    return diagrams.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1));
  }

  /**
   * Draws the diagram that has an id. In a comparison, it is enough that the diagram exists at one of the two points.
   *
   * @throws `NOT_FOUND` if the id is not that of a diagram which the user may read.
   * @example
   * ```ts
   * for (const { id } of await view.diagrams.list()) console.log((await view.diagrams.draw(id)).svg);
   * ```
   */
  async draw(id: string, { comparedWith, signal }: DrawOptions = {}): Promise<Drawing> {
    const { session, timeline } = this.view;
    const loader = this.loader(signal);
    const branch = session.branches.pathOf(timeline.branch);
    const other = comparedWith === undefined ? undefined : await fixPoint(session, comparedWith, branch, signal);
    const [after, before] = await Promise.all([
      loader.read(id),
      other && new DiagramLoader(session, other, signal).read(id),
    ]);
    const summary = (after ?? before)?.summary;
    if (!summary) {
      throw new OrreryError("NOT_FOUND", `There is no diagram with the id ${id}. List the diagrams to see their ids.`);
    }
    const empty = { ...EMPTY, name: summary.name };
    const scene = after?.scene ?? empty;
    const comparison = other && compareScenes(before?.scene ?? empty, scene);
    const changes = [...(comparison?.marks.values() ?? [])].map(({ mark, part }) => ({
      kind: mark,
      view: part.id,
      element: part.element ?? null,
    }));
    return { ...summary, ...writeSvg(scene, comparison), changes };
  }

  private loader(signal: AbortSignal | undefined): DiagramLoader {
    this.view.requireOpen();
    const { branch, position } = this.view.timeline;
    return new DiagramLoader(this.view.session, { branch, position }, signal);
  }
}

function idOf(object: string | object): string {
  return typeof object === "string" ? object : handleOf(object).id;
}
