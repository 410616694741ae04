/** The rule that makes each read safe for a user. Most reads only need to run on the limited context. */
import {
  contentStoreMethods,
  historyMethods,
  pb,
  queryMethods,
  repositoryMethods,
  storeMethods,
  type GrpcMethod,
} from "@orrery/protocol";
import type { Answer, Stream } from "../../api/handlers.js";
import { isReadable } from "./access-view.js";
import { limitedComparison } from "./limited-comparison.js";
import { limitedCommits } from "./limited-history.js";
import { limitedLog } from "./limited-log.js";
import type { LimitedContext } from "./limited-reads.js";
import { denied } from "./policies.js";

export type AnswerRule<Request, Response> = (
  request: Request,
  context: LimitedContext,
  answer: Answer<Request, Response>,
) => ReturnType<Answer<Request, Response>>;

export type StreamRule<Request, Response> = (
  request: Request,
  context: LimitedContext,
  stream: Stream<Request, Response>,
) => ReturnType<Stream<Request, Response>>;

function answered<Request, Response>(
  method: GrpcMethod<Request, Response>,
  rule: AnswerRule<Request, Response>,
): [string, unknown] {
  return [method.name, rule];
}

function streamed<Request, Response>(
  method: GrpcMethod<Request, Response>,
  rule: StreamRule<Request, Response>,
): [string, unknown] {
  return [method.name, rule];
}

function throughContext(...names: string[]): [string, unknown][] {
  const rule: AnswerRule<unknown, unknown> = (request, context, read) => read(request, context);
  return names.map((name) => [name, rule]);
}

export const ANSWER_RULES: ReadonlyMap<string, unknown> = new Map([
  ...throughContext("GetHead", "ListBranches", "ResolvePoint", "GetValidation", "GetReadableEvents", "ClaimContent"),
  ...throughContext("JudgeClasses", "KeepReadable", "CheckReadable", "ReadObjects"),
  answered(queryMethods.listUnits, async (request, context, answer) => {
    const response = await answer(request, context);
    const seen = await context.accessViewAt(context.resolve(request.point)).accessTo(response.roots);
    return { ...response, roots: response.roots.filter((root) => isReadable(seen.get(root))) };
  }),
  answered(contentStoreMethods.writeContent, (request, context, answer) => {
    if (context.policy.compiled.rules.some(({ access }) => access === pb.Access.WRITE)) return answer(request, context);
    throw denied("You may write nothing, so you cannot upload content. Ask an administrator for access.");
  }),
]);

export const STREAM_RULES: ReadonlyMap<string, unknown> = new Map([
  ...throughContext("ListPackages", "Load", "Merge", "Blame", "Download"),
  ...throughContext("QueryResources", "QueryInstances", "QueryReferences", "Query", "QueryText", "Validate"),
  streamed(storeMethods.readLog, limitedLog),
  streamed(repositoryMethods.listCommits, limitedCommits),
  streamed(historyMethods.compare, limitedComparison),
]);
