import type { Metamodel } from "@orrery/model";
import { historyMethods, pb } from "@orrery/protocol";
import { withChanges, type ChangeSet } from "../../events/change-set.js";
import { publicPoint, type Point } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";
import { changeTree, type ChangeNode } from "./change-tree.js";

/** The options that say which changes to show, and how. */
export interface DisplayOptions extends CallOptions {
  /**
   * An object's id, or the id or path of a folder or resource. Only the changes to it, and to whatever it contains
   * before or after them, are kept. A path must start with a slash.
   */
  readonly within?: string | undefined;
  /** Whether to arrange the changes in `tree`, for which the server also reads the ancestors of the changed objects. */
  readonly tree?: boolean | undefined;
}

/** The options of a comparison. */
export interface CompareOptions extends DisplayOptions {
  /** The ids of the only objects to compare, without what they contain. By default all objects are compared. */
  readonly objects?: readonly string[] | undefined;
}

/** Changes, with what is needed to show them to a person. */
export interface LabelledChanges extends ChangeSet {
  /** Readable labels, such as `Book "Dune"`, for the objects that the changes touch or refer to, by id. */
  readonly labels: ReadonlyMap<string, string>;
  /** The changes, grouped by folders, resources and containers. It is present if the option `tree` was set. */
  readonly tree?: readonly ChangeNode[];
}

/** The changes that lead from one point to another. */
export interface Difference extends LabelledChanges {
  /** The point before the changes. */
  readonly from: Point;
  /** The point after the changes. */
  readonly to: Point;
}

export async function compare(
  session: SessionState,
  from: pb.Point,
  to: pb.Point,
  options: CompareOptions,
): Promise<Difference> {
  const { objects, within = "", tree: places = false, signal } = options;
  const request = pb.CompareRequest.fromPartial({ from, to, labels: true, asRead: true, within, places });
  request.objects = [...(objects ?? [])];
  const client = session.requireClient();
  // To the server, an empty list means all objects.
  const responses = objects?.length === 0 ? [] : await client.readAll(historyMethods.compare, request, signal);
  const { branches, packages } = session;
  const header = { from: publicPoint(branches, from), to: publicPoint(branches, to) };
  return withLabelledChanges(header, responses, packages.spanning([from, to], branches), options);
}

/** Adds the changes, the labels and the tree of a stream of responses to `header`. */
export function withLabelledChanges<Header extends object>(
  header: Header,
  responses: readonly Pick<pb.CompareResponse, "changes" | "labels" | "places">[],
  metamodel: Metamodel,
  { tree }: DisplayOptions,
): Header & LabelledChanges {
  const encoded = responses.flatMap(({ changes }) => changes);
  const result = withChanges({ ...header, labels: labelsIn(responses) }, encoded, metamodel);
  if (!tree) return result;
  const places = responses.flatMap((response) => response.places);
  return Object.assign(result, { tree: changeTree(places, result.changes) });
}

export function labelsIn(responses: readonly { readonly labels: readonly pb.Label[] }[]): Map<string, string> {
  return new Map(responses.flatMap(({ labels }) => labels).map(({ object, text }) => [object, text]));
}
