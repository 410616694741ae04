/** What the pictures show. The page lays them out. */
import { meta, type Class, type Feature, type Metamodel, type ModelObject, type View } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import type { Graph, Requests } from "../api.js";
import { asNode, featuresOf, holdsChildren, idOf, isReadable, itemOf, listOf, loadAll } from "./items.js";
import { requireObject, settingsOf } from "./items.js";
import { classesIn } from "./metamodel.js";
import { isObject, shorten } from "./values.js";

type Edge = Graph["edges"][number];

const MAX_CLASSES = 60;
const MAX_LINES = 8;
const MAX_PER_FEATURE = 6;
const MAX_REFERRERS = 10;

export function classDiagram(metamodel: Metamodel, { package: uri, around }: Requests["classDiagram"]): Graph {
  const own = classesIn(metamodel, uri);
  if (own.length === 0) throw new OrreryError("NOT_FOUND", `No package ${uri} has classes here. Choose another.`);
  const focus = own.find(({ name }) => name === around)?.qualifiedName;
  const ownIds = new Set(own.map(({ qualifiedName }) => qualifiedName));
  const edges = own
    .flatMap(edgesOf)
    .filter(({ from, to }) => (focus ? from === focus || to === focus : ownIds.has(to)));
  const all = focus ? [...new Set([focus, ...edges.flatMap(({ from, to }) => [from, to])])] : [...ownIds];
  const shown = new Set(all.slice(0, MAX_CLASSES));
  return {
    nodes: [...shown].map((id) => {
      const type = metamodel.class(id) as Class;
      const outside = !ownIds.has(id);
      // References that leave the picture are listed like attributes.
      const listed = declaredBy(type).filter(
        (x) => x.dataType ?? (!focus && !shown.has(x.targetClass?.qualifiedName ?? "")),
      );
      const lines = listed.map(
        (x) => `${x.name}: ${(x.dataType ?? x.targetClass)?.name ?? "EObject"}${x.many ? " *" : ""}`,
      );
      const caption = outside ? type.package.name : type.abstract ? "abstract" : "";
      const role = id === focus ? "focus" : outside ? "outside" : undefined;
      return { id, type: type.name, title: type.name, caption, lines: outside ? [] : limited(lines), role };
    }),
    edges: edges.filter(({ from, to }) => shown.has(from) && shown.has(to)),
    note:
      all.length > shown.size
        ? `${shown.size} of ${all.length} classes. Choose one to see what is around it.`
        : undefined,
  };
}

export async function objectDiagram(view: View, id: string): Promise<Graph> {
  const center = await requireObject(view, id);
  const links: { from: ModelObject; to: ModelObject; feature: Feature }[] = [];
  const omitted: string[] = [];
  for (const feature of featuresOf(center).filter((x) => x.kind === "reference" && !x.container)) {
    const list = listOf(center, feature);
    for (const to of list.slice(0, MAX_PER_FEATURE).filter(isObject)) links.push({ from: center, to, feature });
    if (list.length > MAX_PER_FEATURE) omitted.push(`${list.length - MAX_PER_FEATURE} more in ${feature.name}`);
  }
  if (isReadable(center) && !asNode(center)) {
    const { container, containingFeature } = meta(center);
    if (container && containingFeature) links.push({ from: container, to: center, feature: containingFeature });
    // A two-way reference is there already, from this end.
    const referrers = await view.query.references(center, { limit: 1000 });
    const oneWay = referrers.filter(
      ({ feature, source }) => !feature.opposite && !feature.containment && source !== center,
    );
    for (const { source, feature } of oneWay.slice(0, MAX_REFERRERS)) links.push({ from: source, to: center, feature });
    if (oneWay.length > MAX_REFERRERS) omitted.push("more objects that refer to it");
  }
  const objects = [...new Set([center, ...links.flatMap(({ from, to }) => [from, to])])];
  await loadAll(view, objects);
  return {
    nodes: objects.map((object) => {
      const { id, type, name, hint, access } = itemOf(object);
      const role = object === center ? "focus" : access === "none" ? "outside" : undefined;
      const title = shorten(access === "none" ? "No access" : name || hint || type, 36);
      return { id, type, title, caption: type, lines: object === center ? limited(settingsOf(object)) : [], role };
    }),
    edges: links.map(({ from, to, feature }) => ({ ...referenceEdge(feature), from: idOf(from), to: idOf(to) })),
    note: omitted.length > 0 ? `Not shown: ${omitted.join(", ")}.` : undefined,
  };
}

function declaredBy(type: Class): Feature[] {
  return type.features.filter(({ owner, descriptor }) => owner === type && !descriptor.derived);
}

/** A two-way reference is one edge. */
function edgesOf(type: Class): Edge[] {
  const from = type.qualifiedName;
  const references = declaredBy(type).flatMap((feature): Edge[] => {
    const { targetClass, opposite, containment, container, number } = feature;
    if (!targetClass || container || (opposite && !containment && opposite.number < number)) return [];
    const label = [feature, opposite].flatMap((end) => (end ? `${end.name}${end.many ? " *" : ""}` : [])).join(" / ");
    return [{ ...referenceEdge(feature), from, to: targetClass.qualifiedName, label }];
  });
  return [
    ...type.superTypes.map((x): Edge => ({ from, to: x.qualifiedName, label: "", kind: "inheritance" })),
    ...references,
  ];
}

function referenceEdge(feature: Feature): Pick<Edge, "label" | "kind"> {
  return { label: feature.name, kind: holdsChildren(feature) ? "containment" : "reference" };
}

function limited(lines: string[]): string[] {
  return lines.length > MAX_LINES
    ? [...lines.slice(0, MAX_LINES - 1), `and ${lines.length - MAX_LINES + 1} more`]
    : lines;
}
