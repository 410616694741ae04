import type { ServerDuplexStream } from "@grpc/grpc-js";
import { lockMethods, OrreryError, repositoryMethods, type pb } from "@orrery/protocol";
import type { Context } from "./context.js";
import { LockManager } from "../upstream/lock-manager.js";
import { resolveNames } from "../names/resolve-names.js";
import { SingleObjects } from "../reads/single-objects.js";
import type { Appended } from "../upstream/store.js";
import { Subscription } from "../events/subscription.js";

export type AttachCall = ServerDuplexStream<pb.AttachRequest, pb.AttachResponse>;

/** The stream is paused while this many calls are unanswered. */
const MAX_OPEN_CALLS = 64;
/** Lock requests have their own limit, because the unlock or commit that they wait for must still be read. */
const MAX_WAITING_LOCKS = 1024;

/** An answer that is held back until the events up to its position have been sent. */
interface Held {
  position: number;
  response: pb.Answer["response"];
}

/** An answer, and the new events that came with it from the store. */
type Served = Held & Partial<Pick<Appended<unknown>, "events">>;

/** Serves the calls of an Attach stream, and sends their answers together with its subscription's events. */
export async function* attach(
  { bus, store, feeds, cache, calls, presence, admit }: Context,
  call: AttachCall,
  signal: AbortSignal,
): AsyncGenerator<pb.AttachResponse> {
  const admittedScope = await admit(call.metadata);
  const subscription = new Subscription(store, feeds, admittedScope, signal);
  const lockManager = new LockManager(bus, store);
  const objects = new SingleObjects(store, cache);
  let scope = admittedScope;
  let held: (Held & pb.Answer)[] = [];
  let open = 0;
  let waitingLocks = 0;
  let delivered = 0;
  subscription.answerComing = () => open > waitingLocks && held.length === 0;

  const lock = async (request: pb.LockRequest): Promise<Appended<pb.LockResponse>> => {
    if (waitingLocks >= MAX_WAITING_LOCKS) {
      const message = `${waitingLocks} requests of this session wait for locks. Ask for many objects in one request.`;
      throw new OrreryError("LIMIT_EXCEEDED", message);
    }
    waitingLocks++;
    try {
      return await lockManager.lock(scope, request, signal);
    } finally {
      waitingLocks--;
    }
  };

  const serve = async ({ request }: pb.AttachRequest): Promise<Served> => {
    if (request?.$case === "getHead") {
      const value = await store.getHead(scope);
      return { position: value.position, response: { $case: "getHead", value } };
    }
    if (request?.$case === "getObjects") {
      const value = await objects.get(scope, subscription.feed, request.value);
      return { position: 0, response: { $case: "getObjects", value } };
    }
    if (request?.$case === "lock") {
      const { response: value, events } = await lock(request.value);
      return { position: value.position, response: { $case: "lock", value }, events };
    }
    if (request?.$case === "unlock") {
      const { response: value, events } = await store.append(scope, lockMethods.unlock, request.value);
      return { position: value.position, response: { $case: "unlock", value }, events };
    }
    if (request?.$case !== "commit")
      throw invalid("After the first request, send get_head, get_objects, commit, lock or unlock.");
    const commit = await resolveNames(store, scope, request.value, signal);
    const { response: value, events } = await store.append(scope, repositoryMethods.commit, commit);
    return { position: value.lastPosition, response: { $case: "commit", value }, events };
  };

  const refuse = async (thrown: unknown): Promise<Served> => {
    const error = calls.report(call, thrown);
    // The client should receive the conflicting commit no later than the error.
    const overtaken = error.code === "CONFLICT" || error.code === "INTEGRITY";
    const head = overtaken ? await store.getHead(scope).catch(() => undefined) : undefined;
    return { position: head?.position ?? 0, response: { $case: "error", value: error.toMessage() } };
  };

  const onRequest = (request: pb.AttachRequest): void => {
    open++;
    void serve(request)
      .catch(refuse)
      .then(({ position, response, events = [] }) => {
        // The answer is held first, so that the events do not start a timer to wait for it.
        held.push({ position, response, call: request.call });
        for (const event of events) subscription.feed.offer(event);
        subscription.feed.need(position);
        if (position <= delivered) subscription.heartbeat();
        else subscription.changed();
      });
    if (open - waitingLocks >= MAX_OPEN_CALLS) call.pause();
  };

  const request = await firstRequest(call);
  call.once("end", () => subscription.heartbeat());
  for await (const response of subscription.responses(request)) {
    if (scope === admittedScope) {
      // Fix the incarnation, so that a commit can reach only the incarnation whose events the client receives.
      scope = { ...admittedScope, incarnation: response.incarnation };
      call.on("data", onRequest);
      presence.enter(scope, signal);
    }
    delivered = response.position;
    const answers = held.filter(({ position }) => position <= delivered);
    held = held.filter(({ position }) => position > delivered);
    open -= answers.length;
    if (open - waitingLocks < MAX_OPEN_CALLS) call.resume();
    yield { subscription: response, answers };
    if (call.readableEnded && open === 0) return;
  }
}

function firstRequest(call: AttachCall): Promise<pb.SubscribeRequest> {
  return new Promise((resolve, reject) => {
    const refuse = (): void => reject(invalid("The first request of Attach must be subscribe."));
    call.once("end", refuse).once("close", refuse);
    call.once("data", ({ request }: pb.AttachRequest) => {
      call.pause();
      if (request?.$case !== "subscribe") refuse();
      else if (request.value.filter) reject(invalid("Attach takes no filter. Use Subscribe."));
      else resolve(request.value);
    });
  });
}

function invalid(message: string): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", message);
}
