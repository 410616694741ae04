/** Turns the tree of a comparison or a preview into rows. The loops use no recursion, because a model can be very deep. */
import type { ChangeNode, LabelledChanges, Point, Session } from "@orrery/client";
import type { ChangeListing, ChangeRow, ChangeTree, Item } from "../api.js";
import { describeChange, itemNamed, type Labels } from "./changes.js";
import { ancestorsOf, idOf } from "./items.js";

const PAGE_SIZE = 100;
const BY_LABEL = new Intl.Collator("en", { numeric: true });

/** The numbers of changes at a node and below it. */
interface Weight {
  meaning: number;
  layout: number;
}

export interface ArrangedChanges extends Pick<ChangeTree, "counts" | "diagrams"> {
  readonly top: readonly ChangeNode[];
  readonly weights: ReadonlyMap<ChangeNode, Weight>;
  readonly labels: Labels;
}

interface Line {
  readonly depth: number;
  readonly above: Line | undefined;
  /** The row's own node comes last, after those of its trail. */
  readonly nodes: readonly ChangeNode[];
}

/** `points` are those at which the changed diagrams are looked up. A later one gives the name. */
export async function arrangeChanges(
  session: Session,
  { tree: top = [], labels }: LabelledChanges,
  points: readonly Point[],
): Promise<ArrangedChanges> {
  const nodes = [...top];
  for (const { children } of nodes) for (const child of children) nodes.push(child);
  const counts = { create: 0, update: 0, delete: 0, layout: 0 };
  const weights = new Map<ChangeNode, Weight>();
  const drawn = new Map<string, number>();
  for (const node of nodes.reverse()) {
    const weight = { meaning: 0, layout: 0 };
    weight[node.layout ? "layout" : "meaning"] = node.changes.length;
    for (const { kind } of node.changes) counts[node.layout ? "layout" : kind]++;
    for (const child of node.children) {
      const { meaning, layout } = weights.get(child) as Weight;
      weight.meaning += meaning;
      weight.layout += layout;
      if (child.layout && !node.layout) drawn.set(child.id, layout);
    }
    weights.set(node, weight);
  }
  return { top, weights, labels, counts, diagrams: await findDiagrams(session, drawn, points) };
}

export function pageOf(arranged: ArrangedChanges, listing: ChangeListing): Omit<ChangeTree, "before" | "after"> {
  const { counts, diagrams, weights, labels } = arranged;
  const lines = linesOf(arranged, listing.layout);
  // The changes may have become fewer since the user turned to the page.
  const offset = listing.offset < lines.length ? listing.offset : 0;
  const rows = lines.slice(offset, offset + PAGE_SIZE).map((line, index): ChangeRow => {
    const nodes = index === 0 ? pathTo(line) : line.nodes;
    const own = nodes.at(-1) as ChangeNode;
    const changes = own.changes.map((change) => describeChange(change, labels));
    return { depth: line.depth, trail: nodes.slice(0, -1).map(itemAt), item: itemAt(own), changes };
  });
  const root = [...weights.keys()].find(({ id }) => id === listing.within);
  return { counts, diagrams, within: root && itemAt(root), total: lines.length, offset, pageSize: PAGE_SIZE, rows };
}

/** An unchanged container with only one child to show gets no row, so that deep models do not run off the screen. */
function linesOf({ top, weights }: ArrangedChanges, showsLayout: boolean): Line[] {
  // They are sorted backwards, because they are taken from a stack.
  const shown = (nodes: readonly ChangeNode[]): ChangeNode[] =>
    nodes
      .filter((node) => showsLayout || (weights.get(node) as Weight).meaning > 0)
      .sort((a, b) => BY_LABEL.compare(b.label, a.label));
  const lines: Line[] = [];
  const pending: { node: ChangeNode; above?: Line }[] = shown(top).map((node) => ({ node }));
  for (let next = pending.pop(); next; next = pending.pop()) {
    const nodes = [next.node];
    let children = shown(next.node.children);
    while (nodes.at(-1)?.changes.length === 0 && children.length === 1) {
      const [only] = children as [ChangeNode];
      nodes.push(only);
      children = shown(only.children);
    }
    const line = { nodes, above: next.above, depth: next.above ? next.above.depth + 1 : 0 };
    lines.push(line);
    for (const node of children) pending.push({ node, above: line });
  }
  return lines;
}

function pathTo(line: Line): ChangeNode[] {
  const lines: Line[] = [];
  for (let at: Line | undefined = line; at; at = at.above) lines.push(at);
  return lines.reverse().flatMap(({ nodes }) => nodes);
}

function itemAt({ id, label }: ChangeNode): Item {
  return itemNamed(id, label);
}

/**
 * Finds the diagrams for the outermost objects of changed layout. In Papyrus such an object is the diagram, and in
 * Sirius it contains the diagram.
 */
async function findDiagrams(
  session: Session,
  drawn: ReadonlyMap<string, number>,
  points: readonly Point[],
): Promise<ChangeTree["diagrams"]> {
  const found = new Map<string, ChangeTree["diagrams"][number]>();
  for (const { branch, position } of drawn.size > 0 ? points : []) {
    await using view = await session.openView({ branch, at: position });
    const listed = await view.diagrams.list();
    const objects = await view.getObjects(listed.map(({ id }) => id));
    for (const { id, name } of listed) {
      const object = objects.get(id);
      const holder = object && [object, ...ancestorsOf(object)].map(idOf).find((each) => drawn.has(each));
      if (holder) found.set(id, { id, name, changes: drawn.get(holder) as number });
    }
  }
  return [...found.values()].sort((a, b) => a.name.localeCompare(b.name, "en"));
}
