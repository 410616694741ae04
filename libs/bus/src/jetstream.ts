/** Calls to JetStream's API, and what its errors mean. */
import { OrreryError } from "@orrery/protocol";
import { ErrorCode, NatsError, type JetStreamManager } from "nats";
import type { Connection } from "./connection.js";

/** JetStream's own error numbers. */
const STREAM_NOT_FOUND = 10059;
const MESSAGE_NOT_FOUND = 10037;
const NO_SUITABLE_NODES = 10005;
const TOO_MANY_STREAMS = 10027;
const MAX_BYTES_REQUIRED = 10113;
const NO_SPACE = [10002, 10023, 10047];
const NOT_ENABLED = [10039, 10076];
const TOO_FEW_NODES = [NO_SUITABLE_NODES, 10074];

const START_CHECK_MS = 2000;
const ENABLE_JETSTREAM = "Start NATS with --jetstream, and enable JetStream for Orrery's account.";
const ALLOW_UNBOUNDED = "Turn max_bytes_required off for Orrery's account.";
const ADD_NODES = "Start more NATS nodes, or lower ORRERY_STREAM_REPLICAS.";

export function managerOf(connection: Connection, timeout?: number): Promise<JetStreamManager> {
  connection.requireUp();
  return connection.nats.jetstreamManager({ checkAPI: false, ...(timeout && { timeout }) });
}

/** Fails if this NATS can never keep the streams. A cluster that is only electing a leader, or lacks a node, passes. */
export async function requireJetStream(connection: Connection, replicas: number): Promise<void> {
  const manager = await managerOf(connection, START_CHECK_MS);
  const { account, failure } = await manager.getAccountInfo().then(
    (found) => ({ account: found, failure: undefined }),
    (thrown: unknown) => ({ account: undefined, failure: thrown }),
  );
  const { jetstream, cluster } = connection.nats.info ?? {};
  if (NOT_ENABLED.includes(codeOf(failure)) || (hasNoResponder(failure) && !jetstream)) {
    throw new OrreryError("FAILED_PRECONDITION", `NATS has no JetStream to keep the events. ${ENABLE_JETSTREAM}`);
  }
  if (account?.limits.max_bytes_required) {
    throw new OrreryError("FAILED_PRECONDITION", `NATS accepts only streams that reserve storage. ${ALLOW_UNBOUNDED}`);
  }
  if (replicas > 1 && jetstream && !cluster) {
    const message = `ORRERY_STREAM_REPLICAS is ${replicas}, but NATS is a single server. Set it to 1, or run a cluster.`;
    throw new OrreryError("FAILED_PRECONDITION", message);
  }
}

export function ignoreMissing(thrown: unknown): undefined {
  if ([STREAM_NOT_FOUND, MESSAGE_NOT_FOUND].includes(codeOf(thrown))) return undefined;
  throw thrown;
}

export function lacksSpace(thrown: unknown): boolean {
  const code = codeOf(thrown);
  return NO_SPACE.includes(code) || (code === NO_SUITABLE_NODES && reasonOf(thrown).includes("insufficient storage"));
}

/** Returns whether the cluster lacks storage or nodes, in which case a new stream would do no better. */
export function lacksResources(thrown: unknown): boolean {
  return lacksSpace(thrown) || TOO_FEW_NODES.includes(codeOf(thrown));
}

export function streamFailure(cause: unknown): OrreryError {
  const message = `The event stream cannot be used (${reasonOf(cause)}). ${cureOf(cause)}`;
  return new OrreryError("UNAVAILABLE", message, { cause });
}

/** Turns JetStream's refusal of a message into the kind of error that its API throws. */
export function refusal(error: NonNullable<NatsError["api_error"]>): NatsError {
  return Object.assign(new NatsError(error.description, String(error.code)), { api_error: error });
}

function cureOf(thrown: unknown): string {
  if (lacksSpace(thrown)) return "Give JetStream more storage.";
  if (TOO_FEW_NODES.includes(codeOf(thrown))) return ADD_NODES;
  if (codeOf(thrown) === TOO_MANY_STREAMS)
    return "Raise the account's max_streams: each repository has one stream, or two with readable events.";
  if (codeOf(thrown) === MAX_BYTES_REQUIRED) return ALLOW_UNBOUNDED;
  if (NOT_ENABLED.includes(codeOf(thrown)) || hasNoResponder(thrown)) return ENABLE_JETSTREAM;
  return "Check the NATS nodes and their logs.";
}

/** The client's own message for many different refusals is just "503". */
function reasonOf(thrown: unknown): string {
  if (hasNoResponder(thrown)) return "JetStream is not running";
  return apiErrorOf(thrown)?.description ?? OrreryError.from(thrown).message;
}

function hasNoResponder(thrown: unknown): boolean {
  return thrown instanceof NatsError && thrown.code === String(ErrorCode.NoResponders) && !thrown.api_error;
}

function codeOf(thrown: unknown): number {
  return apiErrorOf(thrown)?.err_code ?? 0;
}

function apiErrorOf(thrown: unknown): NatsError["api_error"] {
  if (thrown instanceof OrreryError) return apiErrorOf(thrown.cause);
  return thrown instanceof NatsError ? thrown.api_error : undefined;
}
