/** Converts types to the forms that descriptors use: erased, or written as in Java. */
import { invalidFile } from "../errors/invalid-file.js";
import type { Element } from "./element.js";
import type { EcoreFiles } from "./ecore-files.js";

/** Returns a classifier's name as `NS_URI#Name`. */
export function typeName(classifier: Element, user: Element): string {
  if (classifier.container?.type === "EPackage" && classifier.type !== "EPackage") {
    return `${classifier.container.text("nsURI") ?? ""}#${classifier.name}`;
  }
  throw invalidFile(user.place, `"${classifier.name}" is no class or data type of a package. Name one that is.`);
}

/** Returns the classifier that an EGenericType erases to, or undefined if it has no bound. */
export function erasure(ecoreFiles: EcoreFiles, generic: Element): Element | undefined {
  const seen = new Set<Element>();
  for (let type: Element | undefined = generic; type && !seen.has(type);) {
    seen.add(type);
    const [classifier] = ecoreFiles.targets(type, "eClassifier");
    if (classifier) return classifier;
    const parameter: Element | undefined = ecoreFiles.targets(type, "eTypeParameter")[0];
    type = (parameter ? parameter.children("eBounds") : type.children("eUpperBound"))[0];
  }
  return undefined;
}

/** Whether an EGenericType says more than its erasure. */
export function isGeneric(generic: Element): boolean {
  return generic.children("eTypeArguments").length > 0 || generic.values.has("eTypeParameter");
}

export function genericText(ecoreFiles: EcoreFiles, generic: Element): string {
  const texts = (feature: string): string[] => generic.children(feature).map((type) => genericText(ecoreFiles, type));
  const [parameter] = ecoreFiles.targets(generic, "eTypeParameter");
  if (parameter) return parameter.name;
  const [classifier] = ecoreFiles.targets(generic, "eClassifier");
  if (classifier) {
    const typeArguments = texts("eTypeArguments").join(", ");
    return typeName(classifier, generic) + (typeArguments && `<${typeArguments}>`);
  }
  const bounds = [...texts("eUpperBound").map((x) => `extends ${x}`), ...texts("eLowerBound").map((x) => `super ${x}`)];
  return ["?", ...bounds].join(" ");
}

export function typeParameterText(ecoreFiles: EcoreFiles, parameter: Element): string {
  const bounds = parameter.children("eBounds").map((bound) => genericText(ecoreFiles, bound));
  return bounds.length > 0 ? `${parameter.name} extends ${bounds.join(" & ")}` : parameter.name;
}

export function superTypesOf(ecoreFiles: EcoreFiles, type: Element): Element[] {
  const generic = type.children("eGenericSuperTypes").flatMap((superType) => erasure(ecoreFiles, superType) ?? []);
  return [...new Set([...ecoreFiles.targets(type, "eSuperTypes"), ...generic])];
}
