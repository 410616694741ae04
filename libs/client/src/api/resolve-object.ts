import { CONTENTS, listOf } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { Document } from "@orrery/xmi";
import { stateOf, type Handle } from "../objects/handle.js";
import { instanceOf } from "../objects/instance.js";
import type { ModelObject } from "../objects/model-object.js";
import type { View } from "./session.js";

/**
 * Finds an object by its id, or by `PATH#FRAGMENT` with any form of fragment that EMF writes. The second form loads the
 * whole resource.
 *
 * @throws `NOT_FOUND` if there is no such resource or object.
 * @example
 * ```ts
 * const book = await resolveObject(view, "/demo/city.library#//@books.0");
 * ```
 */
export async function resolveObject(view: View, address: string): Promise<ModelObject> {
  const hash = address.lastIndexOf("#");
  if (hash < 0) return view.getObject(address);
  const path = address.slice(0, hash);
  const fragment = address.slice(hash + 1);
  const roots = listOf(stateOf(await view.getResource(path)), CONTENTS).toArray() as Handle[];
  const found = new Document(path, roots, (handle) => handle.current).find(fragment);
  if (found) return instanceOf(found);
  throw new OrreryError("NOT_FOUND", `${path} has no object "${fragment}". Give an id, or a path like //@books.0.`);
}
