/**
 * Finds the violations that a transaction's edits would add (TX-24). It runs the server's rules on what the view may
 * read, once with the edits and once without, and only for the objects whose verdict the edits can change.
 */
import { decodeRevision, encodeRevision, joinPath, NAME, NODE_CLASS, ROOT_ID, singleOf } from "@orrery/model";
import type { Revision, State } from "@orrery/model";
import * as rules from "@orrery/model/validation";
import type { EditableView } from "../../edits/state/editable-view.js";
import { handleOf, type Handle } from "../../objects/handle.js";
import { complete, isHeld } from "../../sync/loading.js";
import { Queries } from "../queries/queries.js";
import { findAddedDuplicates } from "./added-duplicates.js";
import { publicViolation, type Violation } from "./violation.js";

export function addedViolations(view: EditableView, signal: AbortSignal | undefined): Promise<Violation[]> {
  return view.timeline.sync(async () => {
    const edited = [...view.objects.touched].filter((x) => isHeld(x) && !x.hidden && x.draft);
    const suspects = [...new Set([...edited, ...(await affectedByInvariants(view, edited, signal))])];
    const after = await violationsAmong(view, suspects, (x) => (x.attached ? x.current : undefined), signal);
    const invalid = new Set(after.map(({ revision }) => view.objects.resolve(revision.id)));
    const before = new Set((await violationsAmong(view, [...invalid], (x) => x.base, signal)).map(identityOf));
    const duplicates = (await findAddedDuplicates(view, edited, signal)).map(({ handle, key, other }) =>
      rules.duplicateKey(revisionOf(view, handle, handle.read()), key, other.id),
    );
    return [...after.filter((violation) => !before.has(identityOf(violation))), ...duplicates].map((violation) =>
      publicViolation(rules.violationOf(violation, pathOf(view.objects.resolve(violation.revision.id)))),
    );
  }, signal);
}

/** Returns the objects with an invariant that may read something that the transaction has changed. */
async function affectedByInvariants(
  view: EditableView,
  edited: readonly Handle[],
  signal: AbortSignal | undefined,
): Promise<Handle[]> {
  const changed = edited.flatMap(({ base, draft }) =>
    base && draft ? draft.deltas().map(({ feature }) => ({ class: draft.class, feature })) : [],
  );
  const classes = rules.classesWithAffectedInvariants(view.metamodel, changed).filter((x) => !x.descriptor.abstract);
  const queries = new Queries(view);
  const found: Handle[][] = [];
  for (const type of classes)
    found.push((await queries.instances(type.qualifiedName, { exact: true, signal })).map(handleOf));
  return found.flat();
}

async function violationsAmong(
  view: EditableView,
  handles: readonly Handle[],
  stateOf: (handle: Handle) => State | undefined,
  signal: AbortSignal | undefined,
): Promise<rules.RuleViolation[]> {
  const revisionsOf = (some: readonly Handle[]): Revision[] =>
    some.flatMap((handle) => {
      const state = handle.loaded && !handle.hidden && stateOf(handle);
      return state ? [revisionOf(view, handle, state)] : [];
    });
  const graph = new rules.ObjectGraph(async (ids) => {
    const wanted = ids.map(view.objects.resolve);
    await complete(view, wanted, 0, signal);
    return revisionsOf(wanted);
  });
  return rules.findViolations(revisionsOf(handles), view.metamodel, graph, () => void signal?.throwIfAborted());
}

/** The rules work on revisions whose references are ids, not handles. */
function revisionOf(view: EditableView, { id }: Handle, { class: type, values }: State): Revision {
  return decodeRevision(encodeRevision({ id, class: type, version: 0, values }), view.metamodel);
}

function identityOf({ revision, kind, rule }: rules.RuleViolation): string {
  return `${revision.id} ${kind} ${rule}`;
}

function pathOf(handle: Handle): string {
  const nodes = [...handle.lineage()].filter((x) => x.class?.isA(NODE_CLASS) && x.id !== ROOT_ID);
  if (nodes.some(({ hidden }) => hidden)) return "";
  return joinPath(nodes.reverse().map((node) => singleOf(node.read(), NAME) as string));
}
