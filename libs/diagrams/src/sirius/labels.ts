/**
 * Sirius stores each label as it last computed it, by a rule that is in the tool. An element that has been renamed
 * elsewhere keeps its old label until Sirius opens the diagram again. So where most labels of a kind are simply their
 * elements' names, the others are taken to be out of date, and the names are shown instead.
 */
import type { StoredObject } from "../notation/stored-object.js";

export class Labels {
  /** For each kind of diagram element, how many labels are names and how many there are in all. */
  private readonly counts = new Map<string, { names: number; all: number }>();

  constructor(representation: StoredObject | undefined) {
    for (const element of representation ? elementsIn(representation) : []) {
      const { stored, name } = textsOf(element);
      if (stored === "" || name === "") continue;
      for (const kind of kindsOf(element)) {
        const { names, all } = this.counts.get(kind) ?? { names: 0, all: 0 };
        this.counts.set(kind, { names: names + Number(stored === name), all: all + 1 });
      }
    }
  }

  /** A label is a copy of the model's values, so it is withheld if the user may not read the elements behind it. */
  of(element: StoredObject, feature = "name"): string {
    if (element.hides("target") || element.hides("semanticElements")) return "";
    if (feature !== "name") return element.text(feature);
    const { stored, name } = textsOf(element);
    if (stored === "" || name === "" || isDecorated(stored, name)) return stored;
    const peers = kindsOf(element)
      .map((kind) => this.counts.get(kind))
      .find((count) => count && count.all > 1);
    return peers && 2 * peers.names >= peers.all ? name : stored;
  }
}

function elementsIn(owner: StoredObject): StoredObject[] {
  const owned = ["ownedDiagramElements", "ownedBorderedNodes", "ownedElements"].flatMap((name) => owner.all(name));
  return owned.flatMap((element) => [element, ...elementsIn(element)]);
}

function textsOf(element: StoredObject): { stored: string; name: string } {
  return { stored: element.text("name").trim(), name: element.one("target")?.text("name").trim() ?? "" };
}

/** A shape that is the only one of its kind is judged by all shapes. An edge often borrows another element's name. */
function kindsOf(element: StoredObject): string[] {
  const own = `${element.class.name} ${element.one("target")?.class.name ?? ""}`;
  return element.is("DEdge") ? [own] : [own, "shape"];
}

/** Whether a label is the current name with something around it, as in `[name]` or `name : Type`. */
function isDecorated(stored: string, name: string): boolean {
  return stored.includes(name) && /[^\p{L}\p{N}\s]/u.test(stored.replace(name, ""));
}
