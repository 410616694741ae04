import type { Revision } from "@orrery/model";

/** Finds stored objects by id. A `Map` will do, and so will something that loads each object when it is asked for. */
export interface StoredObjects {
  get(id: string): Revision | undefined;
  has(id: string): boolean;
}
