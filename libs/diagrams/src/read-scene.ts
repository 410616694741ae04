import { isSirius } from "./catalogue.js";
import type { StoredObject } from "./notation/stored-object.js";
import { readPapyrus } from "./papyrus/read-papyrus.js";
import type { Scene } from "./scene/scene.js";
import { readSirius } from "./sirius/read-sirius.js";

/** Lays out a diagram. Objects that are missing or hidden are left out, or are drawn without their labels. */
export function readScene(diagram: StoredObject, name: string): Scene {
  return { name, ...(isSirius(diagram) ? readSirius(diagram) : readPapyrus(diagram)) };
}
