import type { Class } from "@orrery/model";
import type { Revisions } from "../../storage/revisions.js";
import type { Pace } from "../../api/pacer.js";
import { visible, type Found } from "./visible.js";

export async function* findInstances(stored: Revisions, classes: readonly Class[], pace: Pace): AsyncIterable<Found[]> {
  for (const { number } of classes) {
    await pace.pause();
    yield* visible(stored, stored.byClass(number), pace);
  }
}
