/**
 * Every read and command passes through here. On a secured repository, a user's call needs a current policy and a rule
 * for its method. A method without a rule is refused, so a new method reveals nothing until someone has made it safe.
 */
import type { GrpcMethod, OrreryError } from "@orrery/protocol";
import type { Admission, Answer, Decide, Stream } from "../../api/handlers.js";
import type { ReadContext } from "../../api/read-context.js";
import { COMMAND_RULES, type CommandRule } from "./command-rules.js";
import { LimitedContext } from "./limited-reads.js";
import { denied, outOfDate, policyOf } from "./policies.js";
import { ANSWER_RULES, STREAM_RULES, type AnswerRule, type StreamRule } from "./read-rules.js";
import { inShare, streamInShare } from "./read-shares.js";

/** The methods that only services call, including the operator's commands. No user's call reaches them. */
const FOR_SERVICES = new Set(["UpdateRepository", "DiscardUpload", "ExpireSessions", "ReadLocks"]);

export const admission: Admission = { answer: admittedAnswer, stream: admittedStream, command: admittedCommand };

function admittedAnswer<Request, Response>(
  method: GrpcMethod<Request, Response>,
  answer: Answer<Request, Response>,
): Answer<Request, Response> {
  if (FOR_SERVICES.has(method.name)) return answer;
  const rule = ANSWER_RULES.get(method.name) as AnswerRule<Request, Response> | undefined;
  return (request, context) => {
    const limited = limit(context);
    if (!limited) return answer(request, context);
    if (!rule) throw unlisted(method);
    return inShare(method, context, () => rule(request, limited, answer));
  };
}

function admittedStream<Request, Response>(
  method: GrpcMethod<Request, Response>,
  stream: Stream<Request, Response>,
): Stream<Request, Response> {
  if (FOR_SERVICES.has(method.name)) return stream;
  const rule = STREAM_RULES.get(method.name) as StreamRule<Request, Response> | undefined;
  return (request, context) => {
    const limited = limit(context);
    if (!limited) return stream(request, context);
    if (!rule) throw unlisted(method);
    return streamInShare(method, context, rule(request, limited, stream));
  };
}

function admittedCommand<Request, Response>(
  method: GrpcMethod<Request, Response>,
  decide: Decide<Request, Response>,
  incarnation: string,
): Decide<Request, Response> {
  if (FOR_SERVICES.has(method.name)) return decide;
  const rule = COMMAND_RULES.get(method.name) as CommandRule<Request, Response> | undefined;
  return (request, group, context) => {
    const policy = policyOf(context.call, group.state.metadata);
    if (!policy) return decide(request, group, context);
    if (policy.compiled.incarnation !== incarnation) throw outOfDate();
    if (!rule) throw unlisted(method);
    return rule(request, { policy, group }, async () => decide(request, group, context));
  };
}

/** Returns the context that filters the caller's reads, or undefined if no policy applies to the caller. */
function limit(context: ReadContext): LimitedContext | undefined {
  const policy = policyOf(context.call, context.metadata);
  if (policy && policy.compiled.incarnation !== context.repository.incarnation) throw outOfDate();
  return policy && new LimitedContext(context, policy);
}

function unlisted({ name }: { name: string }): OrreryError {
  return denied(`${name} cannot be used on a secured repository.`);
}
