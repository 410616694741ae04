import type { GrpcMethod } from "@orrery/protocol";
import type { Decide } from "../commands.js";
import type { Answer, Stream } from "../reads.js";

export function admittedAnswer<Request, Response>(
  _method: GrpcMethod<Request, Response>,
  answer: Answer<Request, Response>,
): Answer<Request, Response> {
  return answer;
}

export function admittedStream<Request, Response>(
  _method: GrpcMethod<Request, Response>,
  stream: Stream<Request, Response>,
): Stream<Request, Response> {
  return stream;
}

export function admittedCommand<Request, Response>(
  _method: GrpcMethod<Request, Response>,
  decide: Decide<Request, Response>,
): Decide<Request, Response> {
  return decide;
}
