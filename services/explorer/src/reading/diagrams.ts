/** The nodes and edges of the diagrams. The page lays them out. */
import { meta, type Class, type Feature, type Metamodel, type ModelObject, type View } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import type { Graph, Requests } from "../api.js";
import { asNode, featuresOf, holdsChildren, idOf, isReadable, itemOf, listOf, loadAll } from "./items.js";
import { requireObject, attributeTextsOf } from "./items.js";
import { classesIn } from "./metamodel.js";
import { isObject, shorten } from "./values.js";

type Edge = Graph["edges"][number];

const MAX_CLASSES = 60;
const MAX_LINES = 8;
const MAX_TARGETS = 12;
const MAX_REFERRERS = 8;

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
      // A reference that is no edge of the picture is listed like an attribute.
      const isDrawn = ({ targetClass: target }: Feature): boolean =>
        target !== undefined && target !== type && (focus !== undefined || shown.has(target.qualifiedName));
      const listed = declaredBy(type).filter((feature) => !isDrawn(feature));
      const lines = listed.map(
        (x) => `${x.name}: ${(x.dataType ?? x.targetClass)?.name ?? "EObject"}${x.many ? " *" : ""}`,
      );
      const hiddenSupers = type.superTypes.filter((x) => !shown.has(x.qualifiedName)).map(({ name }) => name);
      const traits = [type.abstract && "abstract", hiddenSupers.length > 0 && `extends ${hiddenSupers.join(", ")}`];
      const caption = outside ? type.package.name : shorten(traits.filter(Boolean).join(", "), 36);
      const role = roleOf(id === focus, outside);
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
  const references: { from: ModelObject; to: ModelObject; feature: Feature }[] = [];
  const lists = featuresOf(center)
    .filter(({ kind, container }) => kind === "reference" && !container)
    .map((feature) => ({ feature, list: listOf(center, feature) }));
  // Every feature shows its first target, and then they take turns.
  for (let index = 0; index < MAX_TARGETS; index++) {
    for (const { feature, list } of lists) {
      const to = list[index];
      if (isObject(to) && to !== center && (index === 0 || references.length < MAX_TARGETS))
        references.push({ from: center, to, feature });
    }
  }
  const unshown = lists.reduce((sum, { list }) => sum + list.length, 0) - references.length;
  const omitted = unshown > 0 ? [`${unshown.toLocaleString("en")} that it contains or refers to`] : [];
  if (isReadable(center) && !asNode(center)) {
    const { container, containingFeature } = meta(center);
    if (container && containingFeature) references.push({ from: container, to: center, feature: containingFeature });
    // A two-way reference is there already, from this end.
    const referrers = await view.query.references(center, { limit: 1000 });
    const oneWay = referrers.filter(
      ({ feature, source }) => !feature.opposite && !feature.containment && source !== center,
    );
    for (const { source, feature } of oneWay.slice(0, MAX_REFERRERS))
      references.push({ from: source, to: center, feature });
    if (oneWay.length > MAX_REFERRERS) omitted.push("more that refer to it");
  }
  const objects = [...new Set([center, ...references.flatMap(({ from, to }) => [from, to])])];
  await loadAll(view, objects);
  return {
    nodes: objects.map((object) => {
      const { id, type, name, hint, access } = itemOf(object);
      const role = roleOf(object === center, access === "none");
      const title = shorten(access === "none" ? "No access" : name.replace(`${type} `, "") || hint || type, 28);
      return {
        id,
        type,
        title,
        caption: type,
        lines: object === center ? limited(attributeTextsOf(object)) : [],
        role,
      };
    }),
    edges: references.map(({ from, to, feature }) => ({ ...referenceEdge(feature), from: idOf(from), to: idOf(to) })),
    note: omitted.length > 0 ? `Not shown: ${omitted.join(", and ")}.` : undefined,
  };
}

function roleOf(isFocus: boolean, isOutside: boolean): Graph["nodes"][number]["role"] {
  if (isFocus) return "focus";
  return isOutside ? "outside" : undefined;
}

function declaredBy(type: Class): Feature[] {
  return type.features.filter(({ owner, descriptor }) => owner === type && !descriptor.derived);
}

/** A two-way reference is one edge. */
function edgesOf(type: Class): Edge[] {
  const from = type.qualifiedName;
  const references = declaredBy(type).flatMap((feature): Edge[] => {
    const { targetClass, opposite, containment, container, number } = feature;
    if (!targetClass || targetClass === type || container || (opposite && !containment && opposite.number < number))
      return [];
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
