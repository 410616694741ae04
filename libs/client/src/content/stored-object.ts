import type { LargeValue } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Handle } from "../objects/handle.js";
import type { RepositoryClient } from "../transport/repository-client.js";
import { LargeObject, withSource } from "./large-object.js";
import { storedSource } from "./sources.js";

const shown = new WeakMap<LargeValue, LargeObject>();

/** Content that a repository has. */
export function storedObject(client: RepositoryClient, value: LargeValue, holder: pb.ContentHolder): LargeObject {
  return withSource(value, storedSource(client, value, holder));
}

/** What a program gets for a value of an object: the same each time, and readable however the object changes later. */
export function largeObjectOf(value: LargeValue, holder: Handle | undefined): LargeObject {
  if (value instanceof LargeObject) return value;
  let object = shown.get(value);
  if (object) return object;
  if (!holder?.view) return withSource(value, undefined);
  const { source, timeline } = holder.view;
  shown.set(
    value,
    (object = storedObject(source.client, value, {
      object: holder.id,
      point: timeline.point,
    })),
  );
  return object;
}
