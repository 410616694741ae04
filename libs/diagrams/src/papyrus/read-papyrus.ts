import { readEdges, type EdgeLabel, type EdgeLook } from "../notation/edges.js";
import { attachmentLook } from "../notation/notes.js";
import type { StoredObject } from "../notation/stored-object.js";
import { colourOf, fontOf, visibleChildren } from "../notation/views.js";
import type { Arrow, Scene } from "../scene/scene.js";
import { LINE_COLOUR } from "./figures.js";
import { shapesIn } from "./shapes.js";
import { inGuillemets, kindOf, multiplicityOf, roleOf, stereotypesOf, valueText } from "./uml-text.js";

interface Line {
  readonly arrow?: Arrow;
  readonly dashed?: boolean;
  readonly keyword?: string;
}

const DEPENDENCY: Line = { arrow: "open", dashed: true };

/** The first pattern that matches the name of the element's class counts. */
const LINES: readonly (readonly [RegExp, Line])[] = [
  [/^Generalization$/, { arrow: "triangle" }],
  [/Realization$/, { arrow: "triangle", dashed: true }],
  [/^Extension$/, { arrow: "filledTriangle" }],
  [/^Usage$/, { ...DEPENDENCY, keyword: "use" }],
  [/^Include$/, { ...DEPENDENCY, keyword: "include" }],
  [/^Extend$/, { ...DEPENDENCY, keyword: "extend" }],
  [/Import$/, { ...DEPENDENCY, keyword: "import" }],
  [/^(Dependency|Abstraction|Substitution|PackageMerge|ProfileApplication)$/, DEPENDENCY],
  [/Flow$|^Transition$|^Message$/, { arrow: "open" }],
];

const DIAMONDS = new Map<string, Arrow[]>([
  ["shared", ["diamond"]],
  ["composite", ["filledDiamond"]],
]);

/** The properties of an association, by the end of the edge at which each is written. */
type Ends = Partial<Record<"source" | "target", StoredObject | undefined>>;

export function readPapyrus(diagram: StoredObject): Omit<Scene, "name"> {
  const shapes = shapesIn(diagram);
  return { shapes, edges: readEdges(diagram, shapes, edgeLookOf) };
}

function edgeLookOf(view: StoredObject): EdgeLook {
  if (view.idIn("element") === undefined && !view.external("element")) return attachmentLook(view);
  const element = view.one("element");
  const kind = kindOf(view);
  const line = LINES.find(([pattern]) => pattern.test(kind))?.[1] ?? {};
  const ends = element?.is("Association") && !line.arrow ? endsOf(view, element) : {};
  const font = fontOf(view);
  const children = visibleChildren(view);
  const keywords = inGuillemets([line.keyword, ...stereotypesOf(children)]);
  return {
    elements: [element, ends.source, ends.target],
    stroke: { colour: colourOf(view, "lineColor", LINE_COLOUR), width: 1, pattern: line.dashed ? "dash" : undefined },
    sourceArrows: endArrows(ends.source, ends.target),
    targetArrows: line.arrow ? [line.arrow] : endArrows(ends.target, ends.source),
    labels: children.map((child) => ({ view: child, font, ...labelOf(child.text("type"), element, ends, keywords) })),
  };
}

/** An end is written beside the class that is its type. */
function endsOf(view: StoredObject, association: StoredObject): Ends {
  const [first, second] = association.all("memberEnd");
  const isAtTarget = first?.idIn("type") === view.one("target")?.idIn("element");
  return isAtTarget ? { source: second, target: first } : { source: first, target: second };
}

/** The diamond is opposite the end that aggregates. An arrow marks an end if it alone can be navigated to. */
function endArrows(end: StoredObject | undefined, opposite: StoredObject | undefined): Arrow[] {
  if (!end || !opposite) return [];
  const isNavigable = (property: StoredObject): boolean => !property.container?.is("Association");
  const arrows: Arrow[] = isNavigable(end) && !isNavigable(opposite) ? ["open"] : [];
  return [...(DIAMONDS.get(opposite.text("aggregation")) ?? []), ...arrows];
}

function labelOf(
  type: string,
  element: StoredObject | undefined,
  ends: Ends,
  keywords: string,
): Pick<EdgeLabel, "text" | "near" | "side"> {
  const [, side, part] = /_(Source|Target)(Role|Multiplicity)Label$/.exec(type) ?? [];
  if (side) {
    const near = side === "Source" ? "source" : "target";
    const end = ends[near];
    if (!end) return { text: "", near };
    // Papyrus's offsets for these labels depend on its version, and often lead far from the end that they describe.
    return part === "Role" ? { text: roleOf(end), near, side: -1 } : { text: multiplicityOf(end), near, side: 1 };
  }
  if (type.endsWith("_StereotypeLabel")) return { text: keywords, near: "middle" };
  if (type.endsWith("_NameLabel")) {
    const name = element?.text("name") ?? "";
    // UML's default name for an association only repeats the names of its ends.
    return { text: ends.source && name.startsWith("A_") ? "" : name, near: "middle" };
  }
  const guard = element?.one("guard");
  const condition = type.endsWith("_GuardLabel") ? valueText(guard?.one("specification") ?? guard) : "";
  return { text: condition === "" || condition === "true" ? "" : `[${condition}]`, near: "middle" };
}
