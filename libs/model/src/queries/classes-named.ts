import { ANY_OBJECT } from "../core/built-in.js";
import type { Metamodel } from "../metamodel/metamodel.js";
import type { Class } from "../core/types.js";

/**
 * Returns the concrete classes whose objects an instance query for a class finds. `EObject` matches every class except
 * those of folders and files.
 */
export function classesNamed(metamodel: Metamodel, name: string, exact: boolean): Class[] {
  const all = metamodel.packages.flatMap(({ classes }) =>
    classes.flatMap(({ number }) => metamodel.class(number) ?? []),
  );
  const named = [ANY_OBJECT, "ecore:EObject", "EObject"].includes(name) ? undefined : metamodel.requireClass(name);
  const candidates = new Set([...(named ? [named] : []), ...(exact ? [] : all)]);
  return [...candidates].filter((type) => !type.abstract && (!named || type.isA(named)));
}
