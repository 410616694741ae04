/** The texts by which a search finds an object, and how well they match. */
import { XMI_ID } from "../core/built-in.js";
import { singleOf, type State } from "../core/revision.js";
import type { Class, Feature } from "../core/types.js";
import { namingFeatures } from "../text/label.js";
import { formatValue } from "../text/value-text.js";

/** Only the start of a value is searched, since a class without a name may be named by a text of any length. */
const MAX_TERM_LENGTH = 200;

/** The ways in which an object can match, the best first. */
export const Match = { WHOLE: 0, NAME_START: 1, NAME_PART: 2, ID_PART: 3, CLASS_NAME: 4 } as const;
export type Match = (typeof Match)[keyof typeof Match];

interface SearchedFeatures {
  /** The first of these that is set names the object. */
  readonly names: readonly Feature[];
  readonly ids: readonly Feature[];
}

const searched = new WeakMap<Class, SearchedFeatures>();

export function searchedFeatures(type: Class): SearchedFeatures {
  let features = searched.get(type);
  if (features) return features;
  const naming = namingFeatures(type).filter(({ kind }) => kind !== "enum");
  const ids = naming.filter(({ descriptor, name }) => descriptor.id || name === "id");
  features = { names: naming, ids: [XMI_ID, ...new Set(ids)] };
  searched.set(type, features);
  return features;
}

/** Removes the differences that a search ignores. The result has no tab and no line break. */
export function foldForSearch(text: string): string {
  return text.toLowerCase().normalize().replace(/\s/g, " ").replaceAll("ς", "σ");
}

/** Returns an object's name and its own ids, folded, and each followed by a tab. The name can be empty. */
export function searchTermsOf(state: State): string {
  const termOf = (feature: Feature): string => {
    const value = singleOf(state, feature) ?? null;
    if (value === null || !feature.dataType) return "";
    return foldForSearch(formatValue(feature.dataType, value).slice(0, MAX_TERM_LENGTH));
  };
  const { names, ids } = searchedFeatures(state.class);
  const naming = names.find((feature) => (singleOf(state, feature) ?? "") !== "");
  // An id that stands in for a name is still ranked as an id, because short texts occur in generated ids by chance.
  const isName = naming && (!ids.includes(naming) || /name$/i.test(naming.name));
  return [isName ? termOf(naming) : "", ...ids.map(termOf).filter((term) => term !== ""), ""].join("\t");
}

/** Returns how an object with these terms matches a folded text, or undefined if it does not. */
export function matchOf(terms: string, type: Class, folded: string): Match | undefined {
  const offset = terms.indexOf(folded);
  if (offset < 0) return classNameMatches(type, folded) ? Match.CLASS_NAME : undefined;
  if (folded === "") return terms.startsWith("\t") ? Match.CLASS_NAME : Match.NAME_START;
  if ((offset === 0 && terms[folded.length] === "\t") || terms.includes(`\t${folded}\t`)) return Match.WHOLE;
  if (offset === 0) return Match.NAME_START;
  return offset < terms.indexOf("\t") ? Match.NAME_PART : Match.ID_PART;
}

const foldedNames = new WeakMap<Class, string>();

export function classNameMatches(type: Class, folded: string): boolean {
  if (!foldedNames.has(type)) foldedNames.set(type, foldForSearch(type.name));
  return (foldedNames.get(type) as string).includes(folded);
}
