/** The layout choices for a file's references. */
import type { Feature } from "@orrery/model";
import type { FragmentStyle } from "../document/document.js";
import type { LinkForm } from "../document/written-reference.js";
import { kindOf } from "../mapping/annotations.js";
import type { Aspect } from "./aspects.js";

/** Where a list's targets are: all in the file, some in other files, or some at fragments that do not resolve. */
export type Reach = "local" | "remote" | "unresolved";

export function reachOfBoth(a: Reach, b: Reach): Reach {
  return a === "remote" || b === "local" ? a : b;
}

/**
 * Returns the aspect for a reference's form. Similar features share an aspect, so that one without an example follows
 * the others.
 */
export function linkAspect(feature: Feature, reach: Reach, mapped: boolean): Aspect {
  if (feature.containment || feature.group) return "member";
  return mapped && kindOf(feature) === "element" ? `${reach}Element` : reach;
}

/** Returns the aspect that says whether a link names its type. `className` is the target's class, as `NS_URI#Name`. */
export function linkTypeAspect({ targetClass }: Feature, className: string): Aspect {
  if (className === targetClass?.qualifiedName) return "sameLinkType";
  return targetClass?.abstract ? "abstractLinkType" : "concreteLinkType";
}

/**
 * The choices for the fragments of a file's links. The `canonical` choice uses Ecore's names instead of a dialect's.
 */
export const FRAGMENT_CHOICES = ["", "path", "position", "canonical"];

export function fragmentStyle(choice: string, form: LinkForm): FragmentStyle {
  return choice === "canonical" ? {} : { form: choice, renamed: true, afterHash: form !== "id" };
}
