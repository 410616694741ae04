/** An object's features, as its class declares them. */
import { meta, type Feature, type LargeObject, type ModelObject, type View } from "@orrery/client";
import { ANY_OBJECT } from "@orrery/model";
import type { Property, Requests, Sheet, Value } from "../api.js";
import { ancestorsOf, asNode, featuresOf, holdsChildren, idOf, isReadable, itemOf } from "./items.js";
import { listOf, loadAll, numbered, pathOf, requireObject } from "./items.js";
import { locksOn } from "./locks.js";
import { isEntry, isObject, shorten, textOf } from "./values.js";

const PAGE_SIZE = 10;
const MAX_TEXT_LENGTH = 50_000;

export async function sheet(view: View, request: Requests["sheet"]): Promise<Sheet> {
  const object = await requireObject(view, request.object);
  const pageOf = (feature: Feature): { offset: number; count: number; values: unknown[] } => {
    const list = listOf(object, feature);
    const wanted = Object.hasOwn(request.offsets, feature.name) ? (request.offsets[feature.name] ?? 0) : 0;
    const offset = PAGE_SIZE * Math.floor(Math.max(0, Math.min(wanted, list.length - 1)) / PAGE_SIZE);
    return { offset, count: list.length, values: list.slice(offset, offset + PAGE_SIZE) };
  };
  const shown = featuresOf(object).flatMap((feature) => pageOf(feature).values);
  const node = isReadable(object) ? asNode(object) : undefined;
  const [locks, preview] = await Promise.all([
    locksOn(view, [object]),
    node?.kind === "textFile" ? startOf(node.content) : undefined,
    loadAll(
      view,
      shown.map((value) => (isEntry(value) ? value.value : value)),
    ),
  ]);
  return {
    item: itemOf(object),
    ancestors: ancestorsOf(object).map(itemOf),
    path: pathOf(object),
    package: meta(object).class.package.nsUri,
    version: meta(object).version,
    locks: locks.get(request.object) ?? [],
    pageSize: PAGE_SIZE,
    properties: featuresOf(object).map((feature) => {
      const { values, ...page } = pageOf(feature);
      const listed = values.map(valueOf);
      if (feature.many && holdsChildren(feature)) {
        for (const [index, value] of listed.entries()) value.item &&= numbered(value.item, page.offset + index + 1);
      }
      return { ...declarationOf(object, feature), ...page, values: listed };
    }),
    preview,
  };
}

export function keyOf(value: unknown): string {
  if (isEntry(value)) return keyOf(value.value);
  return isObject(value) ? idOf(value) : shorten(textOf(value));
}

export function declarationOf(object: ModelObject, feature: Feature): Omit<Property, "offset" | "count" | "values"> {
  const { name, many, dataType, targetClass, descriptor } = feature;
  const common = { name, many, required: descriptor.lowerBound > 0, set: meta(object).isSet(name) };
  if (!dataType) {
    const kind = holdsChildren(feature) ? "containment" : "reference";
    return { ...common, kind, type: targetClass?.name ?? "EObject", target: targetClass?.qualifiedName ?? ANY_OBJECT };
  }
  const { kind, literals, name: type } = dataType;
  if (kind === "boolean") return { ...common, type, kind: "choice", choices: ["true", "false"] };
  if (kind === "enum") return { ...common, type, kind: "choice", choices: literals.map((literal) => literal.name) };
  return { ...common, type, kind: kind === "entry" || kind.startsWith("large") ? "fixed" : "text" };
}

export function valueOf(value: unknown): Value {
  if (isEntry(value)) {
    const inner = valueOf(value.value);
    return { ...inner, text: `${value.feature} ${inner.text}`, opaque: true };
  }
  if (isObject(value)) return { key: keyOf(value), text: "", item: itemOf(value) };
  const text = textOf(value);
  return { key: keyOf(value), text: shorten(text, MAX_TEXT_LENGTH), opaque: text.length > MAX_TEXT_LENGTH };
}

async function startOf(content: LargeObject): Promise<string> {
  const decoder = new TextDecoder();
  let text = "";
  for await (const bytes of content.stream()) {
    text += decoder.decode(bytes, { stream: true });
    if (text.length > MAX_TEXT_LENGTH) break;
  }
  return shorten(text, MAX_TEXT_LENGTH);
}
