import type { LargeValue } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { RepositoryClient } from "../transport/repository-client.js";
import { withSource, type LargeObject } from "./large-object.js";
import { storedSource } from "./sources.js";

/** Returns a large object that downloads its content from a repository. */
export function storedObject(client: RepositoryClient, value: LargeValue, holder: pb.ContentHolder): LargeObject {
  return withSource(value, storedSource(client, value, holder));
}
