/** Papyrus stores no labels, so they are composed from the elements, in UML's notation. */
import type { StoredObject } from "../notation/stored-object.js";

const VISIBILITIES = new Map([
  ["public", "+ "],
  ["private", "- "],
  ["protected", "# "],
  ["package", "~ "],
]);

const ENTITIES = new Map([
  ["&lt;", "<"],
  ["&gt;", ">"],
  ["&amp;", "&"],
  ["&quot;", '"'],
  ["&nbsp;", " "],
]);

/** Returns the class name of a view's element. A link that leaves the repository usually states it too. */
export function kindOf(view: StoredObject): string {
  return view.one("element")?.class.name ?? view.external("element")?.className.split("#").at(-1) ?? "";
}

/** Returns the name of a reference's target. For a library outside the repository, the URI often ends with it. */
export function nameIn(holder: StoredObject, feature: string): string {
  const uri = holder.external(feature)?.uri;
  if (uri === undefined) return holder.one(feature)?.text("name") ?? "";
  const fragment = uri.slice(uri.indexOf("#") + 1);
  // Generated ids start with an underscore, and say nothing to a reader.
  return fragment.startsWith("_") ? "" : (fragment.split(/[/._]/).at(-1) ?? "");
}

export function valueText(specification: StoredObject | undefined): string {
  if (!specification) return "";
  return specification.texts("body").join("\n") || specification.text("value") || specification.text("symbol");
}

export function multiplicityOf(element: StoredObject): string {
  const bound = (feature: string): string => valueText(element.one(feature)).replace("-1", "*") || "1";
  const lower = bound("lowerValue");
  const upper = bound("upperValue");
  return lower === upper || (lower === "0" && upper === "*") ? upper : `${lower}..${upper}`;
}

export function roleOf(property: StoredObject): string {
  const name = `${property.flag("isDerived") ? "/" : ""}${property.text("name")}`;
  return name === "" ? "" : `${VISIBILITIES.get(property.text("visibility")) ?? ""}${name}`;
}

function typeSuffix(element: StoredObject | undefined): string {
  const type = element ? nameIn(element, "type") : "";
  return type === "" ? "" : `: ${type}`;
}

/** Returns the line that stands for a view's element in a list. */
export function rowText(view: StoredObject): string {
  const element = view.one("element");
  if (element?.is("Property")) return `${roleOf(element)}${typeSuffix(element)} [${multiplicityOf(element)}]`;
  if (!element?.is("Operation")) return nameIn(view, "element");
  const parameters = element.all("ownedParameter");
  const isResult = (parameter: StoredObject): boolean => parameter.text("direction") === "return";
  const inputs = parameters.filter((each) => !isResult(each)).map((each) => `${each.text("name")}${typeSuffix(each)}`);
  return `${roleOf(element)}(${inputs.join(", ")})${typeSuffix(parameters.find(isResult))}`;
}

/** Returns the text that a comment or a constraint shows below any name. */
export function bodyText(element: StoredObject | undefined): string {
  if (element?.is("Comment")) return withoutMarkup(element.text("body"));
  const condition = element?.is("Constraint") ? valueText(element.one("specification")) : "";
  return condition === "" ? "" : `{${condition}}`;
}

/** Papyrus's rich text editor stores a comment as HTML paragraphs. */
function withoutMarkup(body: string): string {
  if (!body.startsWith("<p>")) return body;
  const text = body.replace(/<br ?\/?>/g, "\n").replace(/<[^<>]*>/g, "");
  return text.replace(/&\w+;/g, (entity) => ENTITIES.get(entity) ?? entity);
}

/** Returns the names of the applied stereotypes for which a view has labels. */
export function stereotypesOf(labels: readonly StoredObject[]): string[] {
  return labels
    .filter((label) => label.text("type") === "StereotypeLabel" && !label.hides("element"))
    .flatMap((label) => label.all("styles").filter((style) => style.text("name") === "stereotype"))
    .map((style) => style.text("stringValue").split("::").at(-1) ?? "");
}

export function inGuillemets(keywords: readonly (string | undefined)[]): string {
  const given = keywords.filter(Boolean);
  return given.length > 0 ? `«${given.join(", ")}»` : "";
}
