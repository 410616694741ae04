/** Prints the changes of a comparison, a commit or a preview, as a list or as a tree. */
import type { ChangeNode, LabelledChanges } from "@orrery/client";
import type { Labeller } from "@orrery/model";
import type { Json } from "../arguments/feature-values.js";
import { count, print } from "../terminal/output.js";
import { changeToJson, describeChange } from "./changes.js";

interface Visit {
  readonly node: ChangeNode;
  readonly parent: string | null;
  readonly depth: number;
}

export function labellerOf({ labels }: Pick<LabelledChanges, "labels">): Labeller {
  return (id) => labels.get(id) ?? id;
}

export function changesToJson(difference: LabelledChanges): Json[] {
  const label = labellerOf(difference);
  return difference.changes.map((change) => ({ ...changeToJson(change), label: label(change.id) }));
}

/** Returns the nodes of the tree, each before those below it. */
export function treeToJson({ tree = [] }: LabelledChanges): Json[] {
  return [...walk(tree)].map(({ node: { id, label, layout, changes }, parent }) => {
    return { id, parent, label, layout, changes: changes.map(changeToJson) };
  });
}

export function printChanges(difference: LabelledChanges, indent = ""): void {
  const label = labellerOf(difference);
  for (const change of difference.changes) {
    for (const line of describeChange(change, label)) print(`${indent}${label(change.id)}: ${line}`);
  }
}

/** Prints the tree. Without `showsLayout`, the changes to diagrams are only counted, below whatever holds them. */
export function printTree(difference: LabelledChanges, showsLayout: boolean): void {
  const { tree = [] } = difference;
  const label = labellerOf(difference);
  const isShown = ({ layout }: ChangeNode): boolean => showsLayout || !layout;
  const printFolded = (nodes: readonly ChangeNode[], indent: string): void => {
    const folded = [...walk(nodes.filter((node) => !isShown(node)))].filter(({ node }) => node.changes.length > 0);
    if (folded.length > 0) print(`${indent}diagram layout: ${count(folded.length, "object")}, which --layout shows`);
  };
  for (const { node, depth } of walk(tree, isShown)) {
    const indent = "  ".repeat(depth);
    print(`${indent}${node.label}`);
    for (const line of node.changes.flatMap((change) => describeChange(change, label))) print(`${indent}  * ${line}`);
    printFolded(node.children, `${indent}  `);
  }
  printFolded(tree, "");
}

/** Uses a stack of its own, because a model can be nested more deeply than calls can. */
function* walk(top: readonly ChangeNode[], enters: (node: ChangeNode) => boolean = () => true): Iterable<Visit> {
  const pending = top.toReversed().map((node): Visit => ({ node, parent: null, depth: 0 }));
  for (let visit = pending.pop(); visit; visit = pending.pop()) {
    const { node, depth } = visit;
    if (!enters(node)) continue;
    yield visit;
    for (const child of node.children.toReversed()) pending.push({ node: child, parent: node.id, depth: depth + 1 });
  }
}
