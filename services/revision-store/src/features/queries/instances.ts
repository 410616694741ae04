import type { Class } from "@orrery/model";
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
