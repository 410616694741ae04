/** Serves the commands of one repository: the requests that may append events, which only its leader answers. */
import type { Bus } from "@orrery/bus";
import { encode, internal, OrreryError, storeSubjects, type GrpcMethod } from "@orrery/protocol";
import { decodeRequest } from "../commit/decode-request.js";
import type { CommandSink } from "../leader/leader.js";
import { checkIncarnation, checkRunning } from "./calls.js";
import { Endpoints } from "./endpoints.js";
import type { Admission, Decide } from "./handlers.js";

const MAX_REQUEST_ID_LENGTH = 128;

export interface CommandOptions<Request> {
  /** Whether the command is accepted while the repository is stopped. */
  readonly whileStopped?: boolean;
  /** Tells whether the command must be the first of its group. See `Command.mustStartGroup`. The default is no. */
  readonly mustStartGroup?: (request: Request, storedPosition: number) => boolean;
  /** Can refuse the command before it is queued, which saves the write that even a refusal otherwise waits for. */
  readonly beforeQueueing?: () => void;
}

export class Commands {
  private readonly endpoints: Endpoints;

  constructor(
    bus: Bus,
    private readonly sink: CommandSink,
    private readonly admission: Admission,
  ) {
    this.endpoints = new Endpoints(bus, sink.logger, {
      sole: true,
      around: (payload, work) => sink.run(payload, work),
    });
  }

  /** Serves a command. A request that has a `request_id` is stored only once, however often it is sent. */
  serve<Request extends object, Response>(
    method: GrpcMethod<Request, Response>,
    decide: Decide<Request, Response>,
    { whileStopped = false, mustStartGroup, beforeQueueing }: CommandOptions<Request> = {},
  ): void {
    const { name, incarnation } = this.sink.lease;
    const admitted = this.admission.command(method, decide, incarnation);
    this.endpoints.serve(storeSubjects.lead(name, method), async (payload) => {
      const call = decodeRequest((bytes) => internal.Call.decode(bytes), payload);
      checkIncarnation(call, incarnation);
      beforeQueueing?.();
      const request = decodeRequest(method.requestDeserialize, call.request);
      const appended = await this.sink.submit({
        call,
        requestId: requestIdOf(request),
        mustStartGroup: (storedPosition) => mustStartGroup?.(request, storedPosition) ?? false,
        async decide(group, context) {
          if (!whileStopped) checkRunning(call, group.state.stopped);
          const decision = await admitted(request, group, context);
          return { ...decision, response: method.responseSerialize(decision.response) };
        },
      });
      return encode(internal.Appended, appended);
    });
  }

  /** Receives the notices on a subject for as long as the commands are served. */
  listen(subject: string, listener: () => void): void {
    this.endpoints.listen(subject, listener);
  }

  stop(): void {
    this.endpoints.stop();
  }
}

function requestIdOf({ requestId = "" }: { requestId?: string }): string {
  if (requestId.length <= MAX_REQUEST_ID_LENGTH) return requestId;
  const message = `The request id has ${requestId.length} characters. Use at most ${MAX_REQUEST_ID_LENGTH}.`;
  throw new OrreryError("INVALID_ARGUMENT", message);
}
