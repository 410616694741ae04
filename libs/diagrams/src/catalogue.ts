/** Recognises diagrams, and finds their names and what they show. */
import { joinPath, NAME, NODE_CLASS, ROOT_ID, type Class } from "@orrery/model";
import { lineageOf, type StoredObject } from "./notation/stored-object.js";
import { isVisible } from "./notation/views.js";

const DIAGRAM = /^http:\/\/www\.eclipse\.org\/gmf\/runtime\/[\d.]+\/notation#Diagram$/;
const DESCRIPTOR = /^http:\/\/www\.eclipse\.org\/sirius\/[\d.]+#DRepresentationDescriptor$/;

export interface DiagramSummary {
  readonly id: string;
  readonly name: string;
  readonly path: string | null;
  readonly element: string | null;
}

export function isDiagram(type: Class): boolean {
  return lineageOf(type).some(({ qualifiedName }) => DIAGRAM.test(qualifiedName));
}

/** Sirius keeps the name of a diagram in a descriptor, which points at the diagram by a URI. */
export function isDescriptor(type: Class): boolean {
  return DESCRIPTOR.test(type.qualifiedName);
}

export function isSirius(diagram: StoredObject): boolean {
  return diagram.text("type") === "Sirius";
}

export function describeDiagram(diagram: StoredObject, descriptors: readonly StoredObject[]): DiagramSummary {
  const { id } = diagram;
  const path = pathOf(diagram);
  const element = diagram.one("element");
  if (!isSirius(diagram)) return { id, name: diagram.text("name"), path, element: element?.id ?? null };
  const fragment = `#${element?.text("uid") ?? ""}`;
  const matching = descriptors.filter((descriptor) => descriptor.text("repPath").endsWith(fragment));
  // A copy of a project has the same uids, but its descriptors point at its own elements.
  const own = matching.find((descriptor) => descriptor.idIn("target") === element?.idIn("target")) ?? matching[0];
  return { id, name: (own ?? element)?.text("name") ?? "", path, element: element?.one("target")?.id ?? null };
}

/** Returns those diagrams in which one of an element's referrers is a visible shape, row or edge for it. */
export function diagramsShowing(
  diagrams: readonly StoredObject[],
  referrers: readonly { readonly source: StoredObject; readonly feature: string }[],
): StoredObject[] {
  const holders = new Set<string | undefined>();
  for (const { source, feature } of referrers) {
    if (!["element", "target", "semanticElements"].includes(feature)) continue;
    for (let at: StoredObject | undefined = source; at && isVisible(at); at = at.container) {
      if (at !== source) holders.add(at.id);
    }
  }
  return diagrams.filter((diagram) => holders.has(isSirius(diagram) ? diagram.idIn("element") : diagram.id));
}

/** Returns the path of an object's resource, or null if the user may not read something on the way there. */
function pathOf(object: StoredObject): string | null {
  const names: string[] = [];
  for (let at: StoredObject | undefined = object; at; at = at.parent) {
    if (at.id === ROOT_ID) return joinPath(names);
    if (at.class.isA(NODE_CLASS)) names.unshift(at.text(NAME.name));
  }
  return null;
}
