import { meta, type ModelObject, type Node, type View } from "@orrery/client";
import type { Feature } from "@orrery/model";
import { openView, withSession } from "../connection/connection.js";
import { idOf, isPersistent, targetsOf, toJson, valuesOf, type Json } from "../arguments/feature-values.js";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson, printTable } from "../terminal/output.js";
import { findTarget } from "../arguments/target.js";

export function runShow(text: string, options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const view = await openView(session, options);
    const target = await findTarget(view, text);
    if ("node" in target) await showNode(view, target.node, options);
    else if (options.json) printJson(objectToJson(target.object));
    else await printObject(view, target.object);
  });
}

function shownFeatures(object: ModelObject): Feature[] {
  return meta(object).class.features.filter(isPersistent);
}

function jsonValues(object: ModelObject, feature: Feature): Json[] {
  return valuesOf(object, feature).map(toJson);
}

function objectToJson(object: ModelObject): Json {
  const { id, class: type, version } = meta(object);
  const features = shownFeatures(object).map((feature): [string, Json] => {
    const values = jsonValues(object, feature);
    return [feature.name, feature.many ? values : (values[0] ?? null)];
  });
  return { id, class: type.name, package: type.package.nsUri, version, features: Object.fromEntries(features) };
}

async function printObject(view: View, object: ModelObject): Promise<void> {
  const features = shownFeatures(object);
  const labels = await labelsOf(
    view,
    features.flatMap((feature) => targetsOf(object, feature)),
  );
  const rows = features.flatMap((feature) => {
    const texts = jsonValues(object, feature).map((value) => {
      if (typeof value !== "string" || feature.kind === "string" || feature.kind === "char")
        return JSON.stringify(value);
      return feature.kind === "reference" ? (labels.get(value) ?? value) : value;
    });
    return (texts.length > 0 ? texts : ["[]"]).map((text, index) => ["", index === 0 ? feature.name : "", text]);
  });
  const { id, class: type, version } = meta(object);
  print(`${type.name} ${id} (version ${version})`);
  printTable(rows);
}

async function showNode(view: View, node: Node, { json }: ClientOptions): Promise<void> {
  const { id, name, path } = node;
  if (node.kind === "folder") {
    const nodes = await node.list();
    if (json) return printJson({ id, class: "Folder", path, features: { name, nodes: nodes.map((x) => x.id) } });
    print(`Folder ${id} ${path}`);
    printTable(nodes.map((x) => ["", x.id, x.name]));
  } else if ("content" in node) {
    const { content } = node;
    const type = content.kind === "text" ? "TextFile" : "BinaryFile";
    if (json) return printJson({ id, class: type, path, features: { name, content: toJson(content) } });
    print(`${type} ${id} ${path}`);
    printTable([["", "content", `${content.size} bytes, ${content.id}`]]);
  } else {
    const roots = [...node.contents];
    if (json) return printJson({ id, class: "Resource", path, features: { name, contents: roots.map(toJson) } });
    print(`Resource ${id} ${path}`);
    printTable([...(await labelsOf(view, roots)).values()].map((label) => ["", label]));
  }
}

/** Returns a label for each object by id. It has the class, the id, and the name or else the object's first text. */
async function labelsOf(view: View, objects: readonly ModelObject[]): Promise<Map<string, string>> {
  await view.getObjects(objects.map(idOf));
  return new Map(
    objects.map((object) => {
      const id = idOf(object);
      const readable = meta(object).permission === "NONE" ? [] : shownFeatures(object);
      const texts = readable.filter((x) => x.kind === "string" && !x.many && object[x.name] !== null);
      const naming = texts.find((x) => x.name === "name") ?? texts[0];
      return [id, `${meta(object).class.name} ${id}${naming ? ` ${JSON.stringify(object[naming.name])}` : ""}`];
    }),
  );
}
