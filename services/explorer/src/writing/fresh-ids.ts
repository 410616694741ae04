/** Gives a new object the kinds of id that its neighbours have, so that a modelling tool accepts the exported file. */
import { randomBytes, randomUUID } from "node:crypto";
import { meta, type Feature, type ModelObject, type Transaction } from "@orrery/client";
import { searchedFeatures, XMI_ID } from "@orrery/model";
import { asNode, featuresOf, holdsChildren, isReadable, listOf, loadAll } from "../reading/items.js";
import { fromText, isObject, textOf } from "../reading/values.js";

const MAX_NEIGHBOURS = 20;
const MAX_RIVALS = 100;
const NUMBERS = ["short", "int", "long", "bigInteger"];

/** The random parts of ids, each after any prefix. A generator is given the part that it replaces. */
const RANDOM_STYLES: readonly [RegExp, (like: string) => string][] = [
  // A UUID. Enterprise Architect writes it with underscores.
  [
    /[\da-f]{8}([-_][\da-f]{4}){3}[-_][\da-f]{12}$/i,
    (like) => inCaseOf(like, randomUUID()).replaceAll("-", like.charAt(8)),
  ],
  // EMF writes the 16 bytes of a UUID in base 64.
  [/(?<=^_)[\w-]{21}[AQgw]$/, () => randomBytes(16).toString("base64url")],
  // Archi has used both of these lengths.
  [
    /(?<=^|[-_])(?=\d*[a-f])([\da-f]{32}|[\da-f]{8})$/i,
    (like) => inCaseOf(like, randomBytes(like.length / 2).toString("hex")),
  ],
];

/** Call this before the object is put in its place, which is the feature `place` of `parent`. */
export async function giveFreshIds(
  tx: Transaction,
  object: ModelObject,
  parent: ModelObject,
  place: Feature,
): Promise<void> {
  const neighbours = await neighboursOf(tx, parent, place);
  const resource = asNode(parent) ?? meta(parent).resource;
  const isFree = async (id: string): Promise<boolean> => !(await isTaken(tx, resource, id));
  // If a neighbour has one value as both its xmi:id and its ID, so will the new object.
  const given = new Map<string, string>();
  for (const feature of idFeaturesOf(object)) {
    const models = neighbours.map((group) => group.filter((x) => hasFeature(x, feature))).find((x) => x.length > 0);
    const examples = (models ?? []).flatMap((model) => {
      const text = idIn(model, feature);
      return text ? [{ text, type: meta(model).class.name }] : [];
    });
    const newest = examples.at(-1);
    // An attribute that is only named `id` identifies nothing if its values repeat.
    if (!newest || new Set(examples.map(({ text }) => text)).size < examples.length) continue;
    const fresh = given.get(newest.text) ?? (await freshId(object, feature, examples, isFree));
    given.set(newest.text, fresh);
    if (feature === XMI_ID) meta(object).xmiId = fresh;
    else if (feature.dataType) object[feature.name] = fromText(feature.dataType, fresh);
  }
}

/** Returns groups of objects to take after, the nearest first: those in the same list, the parent's others, the parent. */
async function neighboursOf(tx: Transaction, parent: ModelObject, place: Feature): Promise<ModelObject[][]> {
  const lastIn = (feature: Feature): ModelObject[] => listOf(parent, feature).slice(-MAX_NEIGHBOURS).filter(isObject);
  const others = featuresOf(parent).filter((feature) => feature !== place && holdsChildren(feature));
  const groups = [lastIn(place), others.flatMap(lastIn).slice(-MAX_NEIGHBOURS), [parent]];
  await loadAll(tx, groups.flat());
  return groups.map((group) => group.filter(isReadable));
}

function idFeaturesOf(object: ModelObject): Feature[] {
  return searchedFeatures(meta(object).class).ids.filter(({ kind }) => kind === "string" || NUMBERS.includes(kind));
}

function hasFeature(object: ModelObject, { name }: Feature): boolean {
  return idFeaturesOf(object).some((feature) => feature.name === name);
}

function idIn(object: ModelObject, feature: Feature): string {
  if (feature === XMI_ID) return meta(object).xmiId ?? "";
  return meta(object).isSet(feature.name) ? textOf(object[feature.name]) : "";
}

/** Takes the style of the last example that has a recognisable one. */
async function freshId(
  object: ModelObject,
  feature: Feature,
  examples: readonly { text: string; type: string }[],
  isFree: (id: string) => Promise<boolean>,
): Promise<string> {
  const isNumber = NUMBERS.includes(feature.kind);
  for (const { text, type } of examples.toReversed()) {
    const random = isNumber ? undefined : RANDOM_STYLES.find(([pattern]) => pattern.test(text));
    if (random) return text.replace(...random);
    const [, prefix, digits] = /^(|.*\D)(\d{1,15})$/s.exec(text) ?? [];
    if (prefix === undefined || digits === undefined) continue;
    const numbers = examples.flatMap((x) => (x.text.startsWith(prefix) ? Number(x.text.slice(prefix.length)) : []));
    const highest = Math.max(0, ...numbers.filter(Number.isSafeInteger));
    const ownPrefix = prefix.startsWith(type) ? meta(object).class.name + prefix.slice(type.length) : prefix;
    // The steps double, so that few searches lead past a long run of used numbers.
    for (let step = 1; ; step *= 2) {
      const candidate = ownPrefix + String(highest + step).padStart(digits.startsWith("0") ? digits.length : 0, "0");
      if (await isFree(candidate)) return candidate;
    }
  }
  // An XML id must not start with a digit.
  return isNumber ? "1" : `_${randomUUID()}`;
}

async function isTaken(tx: Transaction, resource: ModelObject | null, id: string): Promise<boolean> {
  // The edited objects come first in a search, and then those whose whole name or id matches.
  const limit = MAX_RIVALS + tx.newObjects.length + tx.changedObjects.length;
  return (await tx.query.search(id, { limit })).some(
    (rival) => meta(rival).resource === resource && idFeaturesOf(rival).some((x) => idIn(rival, x) === id),
  );
}

function inCaseOf(like: string, text: string): string {
  return /[A-F]/.test(like) ? text.toUpperCase() : text;
}
