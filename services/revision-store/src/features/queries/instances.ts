import {
  ANY_OBJECT,
  BINARY_FILE_CLASS,
  classesNamed,
  FOLDER_CLASS,
  RESOURCE_CLASS,
  ROOT_ID,
  TEXT_FILE_CLASS,
  type Class,
} from "@orrery/model";
import type { Pacer } from "../../api/pacer.js";
import type { Revisions } from "../../storage/revisions.js";
import { visible, type Found } from "./visible.js";

export async function* findInstances(
  stored: Revisions,
  classes: readonly Class[],
  pacer: Pacer,
): AsyncIterable<Found[]> {
  for (const { number } of classes) {
    await pacer.pause();
    yield* visible(stored, stored.byClass(number), pacer);
  }
}

/** Yields all model objects, and all nodes except the root folder. */
export async function* findEverything(stored: Revisions, pacer: Pacer): AsyncIterable<Found[]> {
  const nodes = [FOLDER_CLASS, RESOURCE_CLASS, TEXT_FILE_CLASS, BINARY_FILE_CLASS];
  const classes = [...nodes, ...classesNamed(stored.metamodel, ANY_OBJECT, false)];
  for await (const batch of findInstances(stored, classes, pacer)) yield batch.filter((x) => x.object.id !== ROOT_ID);
}
