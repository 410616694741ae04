import { isDescriptor } from "@orrery/diagrams";
import type { pb } from "@orrery/protocol";
import type { ObjectChange } from "../../events/change-set.js";

/** A folder, a resource or an object that was changed, or that contains something that was changed. */
export interface ChangeNode {
  /** The id of the object or node. */
  readonly id: string;
  /** A readable label, such as `Book "Dune"`. */
  readonly label: string;
  /**
   * The object's own changes. There are none if it only contains changed objects, and two if it was deleted and its id
   * was used for an object of another class.
   */
  readonly changes: readonly ObjectChange[];
  /**
   * Whether the object is part of a diagram's layout: it is of a class of GMF's notation, is a Sirius diagram or table
   * or one of its elements, or is inside such an object. So is a Sirius descriptor in which only `changeId` differs.
   */
  readonly layout: boolean;
  /** The nodes below this one. A deleted object is where it was, and any other object is where it is now. */
  readonly children: readonly ChangeNode[];
}

interface GrowingNode extends ChangeNode {
  layout: boolean;
  readonly changes: ObjectChange[];
  readonly children: ChangeNode[];
}

/** Returns the top of the tree. Each place must come after that of its parent. */
export function changeTree(places: readonly pb.Place[], changes: readonly ObjectChange[]): ChangeNode[] {
  const top: ChangeNode[] = [];
  const nodes = new Map<string, GrowingNode>();
  const add = ({ object, parent, label, layout }: pb.Place): GrowingNode => {
    const node: GrowingNode = { id: object, label, changes: [], layout, children: [] };
    nodes.set(object, node);
    (nodes.get(parent)?.children ?? top).push(node);
    return node;
  };
  places.forEach(add);
  for (const change of changes) {
    // The root folder has no place.
    const node =
      nodes.get(change.id) ?? add({ object: change.id, parent: "", label: change.class.name, layout: false });
    node.changes.push(change);
    if (node.children.length === 0 && isRestamped(change)) node.layout = true;
  }
  return top;
}

/** Sirius gives a diagram's descriptor a new stamp whenever anything in the diagram changes. */
function isRestamped({ kind, class: type, deltas }: ObjectChange): boolean {
  return kind === "update" && isDescriptor(type) && deltas.every(({ feature }) => feature === "changeId");
}
