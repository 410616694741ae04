/** The requests that may append events, each as a decision on the head that its group has reached. */
import { encode, internal, OrreryError, storeSubjects, type GrpcMethod, type pb } from "@orrery/protocol";
import { admittedCommand } from "../features/rights/admission.js";
import type { CommitOutcome } from "../leader/branch-head.js";
import type { Group } from "../leader/group.js";
import type { Lease } from "../leader/leases.js";
import type { Sequencer } from "../leader/sequencer.js";
import { checkIncarnation, checkRunning, decodeRequest } from "./calls.js";
import type { Endpoints } from "./endpoints.js";

export type EventBody = NonNullable<pb.Event["body"]>;

export interface NewEvent {
  readonly body: EventBody;
  /** Of a commit. */
  readonly outcome?: CommitOutcome;
}

export interface Decision<Response> {
  readonly response: Response;
  /** Stored together, at consecutive positions. None: there is nothing to store. */
  readonly events?: readonly NewEvent[];
  /** Which of them carries the request's id and answer. Default: the first. */
  readonly answeredBy?: number;
}

/** Who asks, and where and when the first event would be. */
export interface CommandContext {
  readonly call: internal.Call;
  readonly position: number;
  readonly time: number;
}

/** Changes nothing. */
export type Decide<Request, Response> = (
  request: Request,
  group: Group,
  context: CommandContext,
) => Decision<Response> | Promise<Decision<Response>>;

/** A request on its way through the sequencer. */
export interface Command {
  readonly call: internal.Call;
  readonly requestId: string;
  decide(group: Group, context: CommandContext): Promise<Decision<Uint8Array>>;
}

const MAX_REQUEST_ID_LENGTH = 128;

export class Commands {
  constructor(
    private readonly endpoints: Endpoints,
    private readonly sequencer: Sequencer,
    private readonly lease: Lease,
  ) {}

  /** A request with a `request_id` is stored once, however often it is sent. */
  serve<Request extends object, Response>(
    method: GrpcMethod<Request, Response>,
    decide: Decide<Request, Response>,
    { whileStopped = false } = {},
  ): void {
    const admitted = admittedCommand(method, decide, this.lease.incarnation);
    this.endpoints.serve(storeSubjects.lead(this.lease.name, method), async (payload) => {
      const call = decodeRequest((bytes) => internal.Call.decode(bytes), payload);
      checkIncarnation(call, this.lease.incarnation);
      const request = decodeRequest(method.requestDeserialize, call.request);
      const appended = await this.sequencer.submit({
        call,
        requestId: requestIdOf(request),
        async decide(group, context) {
          if (!whileStopped) checkRunning(call, group.state.stopped);
          const decision = await admitted(request, group, context);
          return { ...decision, response: method.responseSerialize(decision.response) };
        },
      });
      return encode(internal.Appended, appended);
    });
  }
}

function requestIdOf({ requestId = "" }: { requestId?: string }): string {
  if (requestId.length <= MAX_REQUEST_ID_LENGTH) return requestId;
  const message = `The request id has ${requestId.length} characters. Use at most ${MAX_REQUEST_ID_LENGTH}.`;
  throw new OrreryError("INVALID_ARGUMENT", message);
}
