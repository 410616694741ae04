import { contentPieces } from "@orrery/io";
import {
  addedLargeValues,
  largeMessageOf,
  largeValuesIn,
  type Change,
  type LargeValue,
  type State,
} from "@orrery/model";
import { contentMethods, type pb } from "@orrery/protocol";
import type { RepositoryClient } from "../transport/repository-client.js";
import { sourceOf, type LargeObject } from "./large-object.js";

const CLAIMS_PER_REQUEST = 1000;
const PARALLEL_UPLOADS = 4;

/** Uploads the values that the repository lacks. Returns undefined if none of the values has readable content. */
export function uploadValues(
  client: RepositoryClient,
  values: readonly LargeValue[],
  signal: AbortSignal | undefined,
): Promise<void> | undefined {
  const objects = values.filter(isReadable);
  return objects.length > 0 ? send(client, objects, signal) : undefined;
}

/** Uploads the large objects that changes add, for a commit that is not made by a view. */
export function uploadLargeObjects(
  client: RepositoryClient,
  changes: readonly Change[],
  signal?: AbortSignal,
): Promise<void> {
  return send(client, changes.flatMap(addedBy).filter(isReadable), signal);
}

/** Lets the user commit changes that take large objects from another point, as those of a merge or a revert do. */
export async function claimLargeObjects(
  client: RepositoryClient,
  changes: readonly Change[],
  point: pb.Point,
  signal?: AbortSignal,
): Promise<void> {
  const claims = changes.flatMap((change) =>
    addedBy(change).map((value) => ({ content: largeMessageOf(value), holder: { object: change.id, point } })),
  );
  await missingOf(client, claims, signal);
}

/** Lets the user commit the large objects that model files name by their ids, if they may read an object that has them. */
export async function claimNamedContent(
  client: RepositoryClient,
  created: readonly State[],
  updates: readonly Change[],
  signal?: AbortSignal,
): Promise<void> {
  const values = [...created.flatMap(largeValuesIn), ...updates.flatMap(addedBy)];
  const claims = new Map(values.map((value) => [value.id, { content: largeMessageOf(value), holder: undefined }]));
  await missingOf(client, [...claims.values()], signal);
}

function addedBy({ deltas }: Change): LargeValue[] {
  return deltas.flatMap(addedLargeValues);
}

function isReadable(value: LargeValue): value is LargeObject {
  return sourceOf(value) !== undefined;
}

async function send(
  client: RepositoryClient,
  objects: readonly LargeObject[],
  signal: AbortSignal | undefined,
): Promise<void> {
  const claims = objects.map((object) => {
    const origin = sourceOf(object)?.origin;
    return { content: largeMessageOf(object), holder: origin?.client.url === client.url ? origin.holder : undefined };
  });
  const missing = await missingOf(client, claims, signal);
  const waiting = objects.filter(({ id }) => missing.delete(id));
  const failed = new AbortController();
  const stop = signal ? AbortSignal.any([signal, failed.signal]) : failed.signal;
  const work = async (): Promise<void> => {
    for (let next = waiting.pop(); next; next = waiting.pop()) await upload(client, next, stop);
  };
  await Promise.all(Array.from({ length: PARALLEL_UPLOADS }, work)).finally(() => failed.abort());
}

async function missingOf(
  client: RepositoryClient,
  claims: readonly pb.ContentClaim[],
  signal: AbortSignal | undefined,
): Promise<Set<string>> {
  const ids = new Set<string>();
  for (let start = 0; start < claims.length; start += CLAIMS_PER_REQUEST) {
    const request = { claims: claims.slice(start, start + CLAIMS_PER_REQUEST) };
    for (const id of (await client.ask(contentMethods.claimContent, request, signal)).missing) ids.add(id);
  }
  return ids;
}

async function upload(client: RepositoryClient, object: LargeObject, signal: AbortSignal): Promise<void> {
  const requests = async function* (): AsyncGenerator<pb.UploadRequest> {
    let content: pb.LargeObject | undefined = largeMessageOf(object);
    for await (const data of contentPieces(object.stream({ signal }))) {
      yield { content, data };
      content = undefined;
    }
  };
  await client.upload(contentMethods.upload, requests, signal);
}
