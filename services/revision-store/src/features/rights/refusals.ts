/** Removes from a commit's refusal whatever it reveals about objects that the user may not read. */
import { applyChange, containerOf, decodeChange, NAME, peekId, singleOf } from "@orrery/model";
import { OrreryError, type pb, type Problem } from "@orrery/protocol";
import type { BranchHead } from "../../leader/branch-head.js";
import { isReadable, type AccessView } from "./access-view.js";
import { refusalOfHidden } from "./write-access.js";

const HIDDEN_OBSTACLE: Problem = {
  message: "An object that you may not read stands in the way, as by referring to what you delete",
};

export async function redactRefusal(
  error: OrreryError,
  request: pb.CommitRequest,
  head: BranchHead,
  view: AccessView,
): Promise<OrreryError> {
  const { code, problems } = error;
  if (problems.length === 0 || code === "PERMISSION_DENIED") return error;
  const about = problems.flatMap(({ object }) => object ?? []);
  const rivals = code === "ALREADY_EXISTS" ? await rivalsOf(new Set(about), request, head) : [];
  const seen = await view.accessTo([...about, ...rivals]);
  const hidden = new Set([...seen].flatMap(([id, object]) => (isReadable(object) ? [] : id)));
  if (code === "INTEGRITY" && hidden.size > 0) {
    const kept = problems.map((problem) => (hidden.has(problem.object ?? "") ? HIDDEN_OBSTACLE : problem));
    const distinct = new Map(kept.map((problem) => [problem.message, problem]));
    return OrreryError.listing(code, headlineOf(error), [...distinct.values()]);
  }
  if (hidden.size > 0) return refusalOfHidden();
  // The conflicts of an import's merge refer to other objects by their names, and those objects may be hidden.
  if (code !== "CONFLICT" || !request.editsOf) return error;
  return OrreryError.listing(code, headlineOf(error), problems.map(withoutValues));
}

function headlineOf({ message }: OrreryError): string {
  return message.split("\n", 1).join();
}

function withoutValues({ object, feature, user, position }: Problem): Problem {
  const by = position ? `, by ${user} in commit ${position}` : "";
  return {
    message: `Object ${object}${feature ? `, ${feature}` : ""}: it was changed in the repository too${by}`,
    object,
    feature,
    user,
    position,
  };
}

/** Returns the nodes that already have the paths which the request wanted to give to these nodes. */
async function rivalsOf(nodes: ReadonlySet<string>, request: pb.CommitRequest, head: BranchHead): Promise<string[]> {
  const rivals: string[] = [];
  const stored = await head.get(nodes);
  for (const bytes of request.changes.filter((change) => nodes.has(peekId(change)))) {
    const change = decodeChange(bytes, head.metamodel);
    const before = stored.get(change.id)?.revision;
    const node = applyChange(before, { ...change, class: before?.class ?? change.class });
    rivals.push(...(await head.nodesIn(containerOf(node) as string, singleOf(node, NAME) as string)));
  }
  return rivals;
}
