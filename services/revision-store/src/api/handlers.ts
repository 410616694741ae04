/** The functions with which a feature handles requests, and the admission that wraps every one of them. */
import type { GrpcMethod } from "@orrery/protocol";
import type { CommandContext, Decision } from "../leader/command.js";
import type { Group } from "../leader/group.js";
import type { ReadContext } from "./read-context.js";

/** Handles a read that has one response. */
export type Answer<Request, Response> = (request: Request, context: ReadContext) => Response | Promise<Response>;

/** Handles a read that has a stream of responses. */
export type Stream<Request, Response> = (
  request: Request,
  context: ReadContext,
) => AsyncIterable<Response> | Iterable<Response>;

/** Handles a command. It must not change the group: the sequencer adds the events that it returns. */
export type Decide<Request, Response> = (
  request: Request,
  group: Group,
  context: CommandContext,
) => Decision<Response> | Promise<Decision<Response>>;

/** Wraps each handler in the checks of the caller's rights. The service hands in the implementation. */
export interface Admission {
  answer<Request, Response>(
    method: GrpcMethod<Request, Response>,
    answer: Answer<Request, Response>,
  ): Answer<Request, Response>;
  stream<Request, Response>(
    method: GrpcMethod<Request, Response>,
    stream: Stream<Request, Response>,
  ): Stream<Request, Response>;
  command<Request, Response>(
    method: GrpcMethod<Request, Response>,
    decide: Decide<Request, Response>,
    incarnation: string,
  ): Decide<Request, Response>;
}
