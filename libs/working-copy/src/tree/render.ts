import { largeValuesIn, NODE_CLASS, notesOf, type LargeValue, type Metamodel, type Revision } from "@orrery/model";
import { encodeDocument, nodesNamedBy, writeDocument, type Document } from "@orrery/xmi";
import { changesContent, differencesBetween, nodesOf } from "./differences.js";
import type { Tree } from "./tree.js";

/** Returns the text of a model, which depends on the files that it refers to as well. */
export function textOfModel(tree: Tree, resource: Revision, metamodel: Metamodel): string {
  const documentOf = (id: string): Document => tree.document(tree.resourceOf(id) as string);
  const pathOfNode = (id: string): string | undefined => (tree.nodes.get(id) ? tree.pathOf(id) : undefined);
  return writeDocument(tree.document(resource.id), documentOf, metamodel, { notes: notesOf(resource), pathOfNode });
}

export function bytesOfModel(tree: Tree, resource: Revision, metamodel: Metamodel): Promise<Uint8Array> {
  return encodeDocument(textOfModel(tree, resource, metamodel), { notes: notesOf(resource) });
}

/** Returns the content of a text or binary file. It is undefined for one that was never given any. */
export function contentOf(node: Revision | undefined): LargeValue | undefined {
  return node && largeValuesIn(node)[0];
}

/** The files whose bytes must change, or may, when one tree takes the place of another. Both sets have ids of nodes. */
export interface AffectedFiles {
  readonly changed: Set<string>;
  /** Their objects are the same, but their links may have to be written differently. */
  readonly linking: Set<string>;
}

export function affectedFiles(from: Tree, to: Tree): AffectedFiles {
  const differences = differencesBetween(from, to);
  const changed = new Set(differences.filter(changesContent).flatMap((each) => nodesOf(each, from, to)));
  const nodes = differences.some(({ before }) => before?.class.isA(NODE_CLASS)) ? [...to.nodes.all().keys()] : [];
  const moved = new Set(nodes.filter((id) => from.nodes.get(id) && from.pathOf(id) !== to.pathOf(id)));
  if (changed.size + moved.size === 0) return { changed, linking: moved };

  const isAffected = (node: string | undefined): boolean =>
    node !== undefined && (changed.has(node) || moved.has(node));
  const naming = [...to.nodes.all().values()].filter(
    (node) => moved.size > 0 && nodesNamedBy(node).some((named) => moved.has(named)),
  );
  const linking = [
    ...to.resourcesLinkingTo((target) => isAffected(to.resourceOf(target))),
    ...naming.map(({ id }) => id),
    ...[...moved].filter((id) => to.models.has(id)),
  ];
  return { changed, linking: new Set(linking.filter((id) => !changed.has(id))) };
}

/** Whether a model is written differently in two trees. */
export function textDiffers(from: Tree, to: Tree, resource: string, metamodel: Metamodel): boolean {
  const before = from.get(resource);
  const after = to.get(resource);
  return !before || !after || textOfModel(from, before, metamodel) !== textOfModel(to, after, metamodel);
}
