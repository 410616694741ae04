/** Finds the paths that objects had at any position up to a point, for many objects and all positions at once. */
import { FOLDER_CLASS, RESOURCE_CLASS, ROOT_ID } from "@orrery/model";
import type { Revisions } from "../../storage/revisions.js";

const OBJECTS_PER_QUERY = 4096;
const MAX_KEPT = 100_000;

/** From this position on, an object has this owning node, and a node also has this name. */
interface Placement {
  readonly position: number;
  readonly owningNode: string;
  readonly name: string | null;
}

interface Wanted {
  readonly id: string;
  readonly classNumber: number;
}

export class PastPaths {
  /** The placements of each object, oldest first. */
  private readonly placements = new Map<string, Placement[]>();

  constructor(private readonly stored: Revisions) {}

  /** Reads what `pathAt` needs for these objects. It may forget the objects of earlier calls. */
  async load(objects: readonly Wanted[]): Promise<void> {
    if (this.placements.size > MAX_KEPT) this.placements.clear();
    let level = objects;
    while (level.length > 0) {
      const unknown = level.filter(({ id }) => id !== "" && id !== ROOT_ID && !this.placements.has(id));
      const owningNodes = await this.read([...new Map(unknown.map((x) => [`${x.classNumber} ${x.id}`, x])).values()]);
      level = [...owningNodes].flatMap((id) =>
        [FOLDER_CLASS, RESOURCE_CLASS].map((x) => ({ id, classNumber: x.number })),
      );
    }
  }

  /** Returns the path of an object that existed at the position, or undefined if the object has not been loaded. */
  pathAt(id: string, position: number): string | undefined {
    if (id === "" || id === ROOT_ID) return "/";
    const placement = lastUpTo(this.placements.get(id) ?? [], position);
    const owningNode = placement && this.pathAt(placement.owningNode, position);
    if (!placement?.name || owningNode === undefined) return owningNode;
    return `${owningNode === "/" ? "" : owningNode}/${placement.name}`;
  }

  /**
   * Reads the objects' placements, and returns their owning nodes. Naming the class lets the query use the index
   * `revisions_class`, which has only placements instead of every revision. `offset 0` keeps it one lookup per stem.
   */
  private async read(objects: readonly Wanted[]): Promise<Set<string>> {
    const { sql, lineage } = this.stored;
    const owningNodes = new Set<string>();
    for (let start = 0; start < objects.length; start += OBJECTS_PER_QUERY) {
      const page = objects.slice(start, start + OBJECTS_PER_QUERY);
      const placed = lineage.across(
        (segment) => sql`
          select id, position, home as "owningNode", name from orrery.revisions
          where ${segment.visible()} and entered and class = wanted.class and left(id, -1) = wanted.stem
            and strpos(wanted.endings, right(id, 1)) > 0 offset 0`,
      );
      const rows = await sql<(Placement & { id: string })[]>`
        select placed.* from (
          select class, left(id, -1) as stem, string_agg(right(id, 1), '') as endings
          from unnest(${page.map((x) => x.id)}::text[], ${page.map((x) => x.classNumber)}::integer[]) given (id, class)
          group by class, stem
        ) wanted, lateral (${placed}) placed
        order by placed.position`;
      for (const row of rows) {
        const known = this.placements.get(row.id);
        if (known) known.push(row);
        else this.placements.set(row.id, [row]);
        owningNodes.add(row.owningNode);
      }
    }
    return owningNodes;
  }
}

function lastUpTo(placements: readonly Placement[], position: number): Placement | undefined {
  let low = 0;
  let high = placements.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((placements[middle] as Placement).position <= position) low = middle + 1;
    else high = middle;
  }
  return placements[low - 1];
}
