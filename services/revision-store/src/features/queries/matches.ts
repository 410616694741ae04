import { classesNamed, labelOf } from "@orrery/model";
import { Expression, type Failure } from "@orrery/model/cel";
import { OrreryError, type pb } from "@orrery/protocol";
import type { Pacer } from "../../api/pacer.js";
import type { Revisions } from "../../storage/revisions.js";
import { findInstances } from "./instances.js";
import { parametersOf, requireObjects, variablesOf } from "./parameters.js";
import { visibleGraph, type Found } from "./visible.js";

/**
 * Yields the instances of a class that satisfy a condition. An object that lacks a value which it needs is left out.
 */
export async function* findMatches(stored: Revisions, request: pb.QueryRequest, pacer: Pacer): AsyncIterable<Found[]> {
  if (!["", "cel"].includes(request.language.toLowerCase())) {
    throw new OrreryError("INVALID_ARGUMENT", `There is no query language "${request.language}". Use "cel".`);
  }
  const { metamodel } = stored;
  const selfClasses = classesNamed(metamodel, request.className, request.exact);
  const parameters = parametersOf(request);
  const names = ["self", ...parameters.map(({ name }) => name)];
  const expression = new Expression(request.text, { variables: names, metamodel, selfClasses });
  await requireObjects(stored, parameters);

  for await (const batch of findInstances(stored, selfClasses, pacer)) {
    const graph = visibleGraph(stored, pacer);
    const variables = variablesOf(parameters, graph);
    const subjects = batch.map((found) => ({ found, self: graph.object(found.object.id, found.revision) }));
    const verdicts = await graph.settle(
      subjects,
      ({ found, self }) => {
        const verdict = expression.test(variables.set("self", self));
        const { failure } = verdict;
        if (failure?.kind === "error" || failure?.kind === "limit") throw refusal(found, failure);
        return verdict;
      },
      () => pacer.pause(),
    );
    yield batch.filter((_, index) => verdicts[index]?.holds);
  }
}

function refusal({ revision }: Found, failure: Failure): OrreryError {
  const message = `The query fails on ${labelOf(revision.id, revision)}: ${failure.message}.`;
  const problems = [{ message, object: revision.id }];
  return failure.kind === "limit"
    ? new OrreryError("LIMIT_EXCEEDED", `${message} Nest fewer loops.`, { problems })
    : new OrreryError("INVALID_ARGUMENT", `${message} Correct it, or rule the case out first with &&.`, { problems });
}
