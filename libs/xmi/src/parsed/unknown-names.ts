/** Messages that explain why a name in a file is unknown to the metamodel, and what to do about it. */
import type { Class, Metamodel } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { detailOf } from "../mapping/annotations.js";

const AS_IT_IS = "To store the file as it is, use --plain.";

export function missingPackage(metamodel: Metamodel, namespace: string, name: string): string {
  if (namespace === "") return `"${name}" is in no namespace. Declare its package with xmlns.`;
  return `the package ${namespace} is not registered. Give its .ecore file as a metamodel (--metamodel).${aliasHint(metamodel, namespace)}`;
}

/** Returns a hint to append if a registered package's URI differs from the namespace only in its numbers. */
export function aliasHint(metamodel: Metamodel, namespace: string): string {
  const withoutVersion = (uri: string): string => uri.replace(/\d+(\.\d+)*/g, "");
  const other = metamodel.packages.find(({ nsUri }) => withoutVersion(nsUri) === withoutVersion(namespace));
  return other ? ` If ${other.nsUri} can read such files, give it this alias in a dialect (--dialect).` : "";
}

export function missingClass(known: pb.Package, namespace: string, name: string): string {
  const cause = `the package ${namespace} has no class "${name}".`;
  if (namespace !== known.nsUri) {
    return `${cause} It is read as ${known.nsUri}, which differs here. Give the file's own version of the metamodel (--metamodel). ${AS_IT_IS}`;
  }
  return `${cause} ${advice(
    known.classes.map((type) => type.name),
    name,
  )}`;
}

export function missingFeature(type: Class, name: string): string {
  const cause = `the class ${type.name} has no feature "${name}".`;
  const names = type.features.map(({ descriptor }) => detailOf(descriptor, "name") ?? descriptor.name);
  return `${cause} ${advice(names, name)}`;
}

function advice(names: readonly string[], wanted: string): string {
  const lower = wanted.toLowerCase();
  const same = names.find((name) => name.toLowerCase() === lower);
  if (same) return `Did you mean "${same}"?`;
  const longer = names.find((name) => name.toLowerCase().endsWith(lower));
  if (longer) return `If the tool writes "${longer}" under this name, say so in a dialect (--dialect).`;
  return `Either the file was saved with another version of the metamodel, or the tool has a name of its own for it, which a dialect can give (--dialect). ${AS_IT_IS}`;
}
