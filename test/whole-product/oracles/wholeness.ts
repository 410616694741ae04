/** What holds of every committed picture, however it came about. */
import { Failure } from "../failure.js";
import { shape } from "../metamodel.js";
import { homeOf, linksIn, type Picture, type Thing } from "../picture.js";

export function checkWhole(picture: Picture): void {
  const names = new Set<string>();
  for (const thing of picture.values()) {
    if (names.has(thing.label)) throw new Failure("an object exists twice", thing.label);
    names.add(thing.label);
    for (const [feature, list] of Object.entries(thing.values)) checkList(picture, thing, feature, list);
    const [container, feature = ""] = thing.container.split(" ");
    if (container && !picture.get(container)?.values[feature]?.includes(thing.id)) {
      throw new Failure("a container does not list its child", `${thing.id} is in ${thing.container}`);
    }
  }
  for (const { source, feature, target } of linksIn(picture)) {
    const { opposite } = shape(feature);
    if (!picture.has(target)) throw new Failure("a reference dangles", `${source}.${feature} has ${target}`);
    if (opposite && !picture.get(target)?.values[opposite]?.includes(source)) {
      throw new Failure("a two-way reference has one end", `${source}.${feature} has ${target}`);
    }
  }
}

function checkList(picture: Picture, thing: Thing, feature: string, list: readonly string[]): void {
  const { unique, upperBound, kind } = shape(feature);
  const where = `${thing.id}.${feature} is [${list}]`;
  if (unique && new Set(list).size < list.length) throw new Failure("a unique list has an entry twice", where);
  if (list.length > upperBound) throw new Failure("a list is overfull", where);
  if (feature === "mix" && list.filter((entry) => entry.startsWith("motto ")).length > 1) {
    throw new Failure("a single-valued member has two values", where);
  }
  if (kind !== "containment" || feature === "contents") return;
  if (list.some((child) => picture.get(child)?.container !== `${thing.id} ${feature}`)) {
    throw new Failure("a child is in two containers", where);
  }
}

/** The objects that share a map's key, or an ID within a resource, with another. By what they share. */
export function duplicateKeys(picture: Picture): Map<string, string[]> {
  const holders = new Map<string, string[]>();
  for (const { id, container, values } of picture.values()) {
    const keys = [
      values.key?.[0] && `key ${values.key} in ${container}`,
      values.code?.[0] && `ID ${values.code} in ${homeOf(picture, id)}`,
    ];
    for (const key of keys) if (key) holders.set(key, [...(holders.get(key) ?? []), id]);
  }
  return new Map([...holders].filter(([, ids]) => ids.length > 1));
}
