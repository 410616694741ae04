import { status } from "@grpc/grpc-js";
import { BinaryWriter } from "@bufbuild/protobuf/wire";
import { operatorMethods, pb, repositoryMethods, type GrpcMethod } from "@orrery/protocol";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { add, create, inside, RawClient, ref, refusal, remove, set, text, update } from "./raw-client.js";

let orrery: Orrery;
let raw: RawClient;
let seeded: number;

beforeAll(async () => {
  orrery = await startOrrery();
});
afterAll(() => orrery.stop());
beforeEach(async () => {
  raw = new RawClient(await orrery.createRepository());
  seeded = await raw.seed();
});
afterEach(() => raw.client.close());

const literal = (value: string): pb.Value => ({ kind: { $case: "literalName", value } });
const rename = (id: string, name: string): Uint8Array[] => [update(id, set("name", text(name)))];

async function changesAt(position: number, more: Partial<pb.SubscribeRequest>): Promise<pb.ObjectChange[]> {
  const changes: pb.ObjectChange[] = [];
  const request = pb.SubscribeRequest.fromPartial({ from: position, until: position, ...more });
  for await (const { events } of raw.stream(repositoryMethods.subscribe, request)) {
    for (const { body } of events.map((part) => pb.Event.decode(part))) {
      if (body?.$case === "commit") changes.push(...body.value.changes.map((bytes) => pb.ObjectChange.decode(bytes)));
    }
  }
  return changes;
}

function duplex<Request, Response>(
  method: GrpcMethod<Request, Response>,
  requests: Request[],
): AsyncIterable<Response> {
  const { path, requestSerialize, responseDeserialize } = method;
  const call = raw.client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize, raw.metadata());
  for (const request of requests) call.write(request);
  return call.end();
}

describe("names", () => {
  it("are taken by Commit, and given by Load and Subscribe", async () => {
    const { position } = await raw.commit([update("a", set("size", literal("LARGE")))]);
    expect(await raw.read("a")).toMatchObject({ size: ["LARGE"], $resource: ["shop"] });
    expect(await changesAt(position, { names: true })).toMatchObject([
      { className: "urn:shop#Item", deltas: [{ featureName: "size", value: literal("LARGE") }] },
    ]);
    expect(await changesAt(position, { idsOnly: true })).toMatchObject([{ id: "a", className: "", deltas: [] }]);
  });
});

describe("TX-18 the server names the object and the feature that fail", () => {
  it.each([
    ["an unknown class", [create("c", "Thing", set("$resource", ref("shop")))], { object: "c" }],
    ["an unknown object", rename("nobody", "x"), { object: "nobody" }],
    ["an unknown feature", [update("a", set("colour", text("red")))], { object: "a", feature: "colour" }],
    ["an unknown literal", [update("a", set("size", literal("HUGE")))], { object: "a", feature: "size" }],
    ["a value of another type", [update("a", set("name", ref("b")))], { object: "a", feature: "name" }],
    ["a target of another class", [update("a", set("spareOf", ref("shop")))], { object: "a", feature: "spareOf" }],
    ["too many values", [update("a", add("tags", ["x", "y", "z"].map(text)))], { object: "a", feature: "tags" }],
    ["a duplicate", [update("a", add("notes", ["x", "x"].map(text)))], { object: "a", feature: "notes" }],
    [
      "two containers",
      [create("c", "Item"), update("a", add("parts", [ref("c")])), update("b", add("parts", [ref("c")]))],
      {},
    ],
    ["ends that disagree", [update("a", add("spares", [ref("b")])), update("b", set("spareOf", ref("b")))], {}],
  ])("refuses %s", async (_, changes, problem) => {
    const error = await refusal(raw.commit(changes));
    expect([status.INVALID_ARGUMENT, status.FAILED_PRECONDITION]).toContain(error.status);
    expect(error.problems[0]).toMatchObject(problem);
    expect(error.problems[0]?.object).toBeDefined();
    expect(await raw.head()).toBe(seeded);
  });

  it("refuses bytes that are not a change", async () => {
    expect((await refusal(raw.commit([Uint8Array.of(0x2a, 0x7f, 0xff)]))).status).toBe(status.INVALID_ARGUMENT);
  });
});

describe("TX-19 request ids", () => {
  it("gives a repeated request its first answer, even after its object is gone and the server restarted", async () => {
    const first = await raw.commit(rename("a", "x"), "once");
    const { position } = await raw.commit([remove("a")]);
    raw.client.close();
    await orrery.restart();
    raw = new RawClient(raw.url);
    expect(await raw.commit(rename("a", "x"), "once")).toEqual(first);
    expect(await raw.head()).toBe(position);
  });

  it("refuses other content under one user's id, but not under another's", async () => {
    await raw.commit(rename("a", "x"), "once");
    expect((await refusal(raw.commit(rename("a", "y"), "once"))).code).toBe(pb.ErrorCode.REQUEST_REUSED);
    expect((await raw.commit(rename("a", "y"), "once", "zo%C3%AB")).commit?.user).toBe("zoë");
  });

  it("does not remember a rejection", async () => {
    await refusal(raw.commit([update("a", set("spareOf", ref("nobody")))], "once"));
    expect((await raw.commit(rename("a", "x"), "once")).position).toBe(seeded + 1);
  });
});

describe("OBJ-10 the store completes a commit", () => {
  it("with the other end of a two-way reference", async () => {
    await raw.commit([update("a", add("spares", [ref("b")]))]);
    expect((await raw.read("b"))?.spareOf).toEqual(["a"]);
  });

  it("with both containers of a moved object, and the rest of a deleted subtree", async () => {
    await raw.commit([create("c", "Item", inside("parts", "a")), create("d", "Item", inside("parts", "c"))]);
    const { position } = await raw.commit([update("b", add("parts", [ref("c")]))]);
    expect((await changesAt(position, {})).map(({ id }) => id).sort()).toEqual(["a", "b", "c"]);
    expect((await raw.read("a"))?.parts).toBeUndefined();
    expect((await raw.commit([remove("c")])).commit).toMatchObject({ deleted: 2, changed: 1 });
    expect(await raw.read("d")).toBeUndefined();
  });
});

describe("CommitLarge", () => {
  function upload(count: string): Promise<unknown> {
    const { path, requestSerialize, responseDeserialize } = repositoryMethods.commitLarge;
    const metadata = raw.metadata({ "orrery-change-count": count });
    return new Promise((resolve, reject) => {
      const call = raw.client.makeClientStreamRequest(path, requestSerialize, responseDeserialize, metadata, (e, r) =>
        e ? reject(e) : resolve(r),
      );
      for (const id of ["a", "b"]) call.write(pb.CommitRequest.fromPartial({ changes: rename(id, "x") }));
      call.end();
    });
  }

  it("stores all of its messages as one commit, and nothing of a stream that was cut short", async () => {
    expect((await refusal(upload("3"))).status).toBe(status.INVALID_ARGUMENT);
    expect(await upload("2")).toMatchObject({ position: seeded + 1, commit: { changed: 2 } });
  });
});

describe("Attach", () => {
  it("answers each of many calls after the events up to its position", async () => {
    const commits = Array.from({ length: 100 }, (_, call): pb.AttachRequest => {
      const value = pb.CommitRequest.fromPartial({ changes: rename("a", `${call}`) });
      return { call, request: { $case: "commit", value } };
    });
    const subscribe = pb.AttachRequest.fromPartial({ request: { $case: "subscribe", value: {} } });
    let seen = 0;
    const answered = new Set<number>();
    for await (const { subscription, answers } of duplex(repositoryMethods.attach, [subscribe, ...commits])) {
      for (const part of subscription?.events ?? []) seen = pb.Event.decode(part).position;
      for (const { call, response } of answers) {
        expect(response?.$case === "commit" && response.value.position <= seen).toBe(true);
        answered.add(call);
      }
    }
    expect(answered.size).toBe(100);
  });

  it("must begin with a subscription", async () => {
    const responses = duplex(repositoryMethods.attach, [{ call: 1, request: { $case: "getHead", value: {} } }]);
    expect((await refusal(responses[Symbol.asyncIterator]().next())).message).toMatch(/must be subscribe/);
  });
});

describe("the door", () => {
  it.each([
    [{ "orrery-repository": "a.*" }, pb.ErrorCode.INVALID_ARGUMENT],
    [{ "orrery-repository": "absent" }, pb.ErrorCode.NOT_FOUND],
    [{ "orrery-user": "100%" }, pb.ErrorCode.INVALID_ARGUMENT],
    [{ "orrery-incarnation": "another" }, pb.ErrorCode.WRONG_INCARNATION],
  ])("refuses the metadata %j", async (metadata, code) => {
    expect((await refusal(raw.call(repositoryMethods.getHead, {}, metadata))).code).toBe(code);
    const request = pb.CommitRequest.fromPartial({ changes: [remove("a")] });
    expect((await refusal(raw.call(repositoryMethods.commit, request, metadata))).code).toBe(code);
  });

  it("lets only the operator's token run repositories", async () => {
    const list = (metadata: Record<string, string>): Promise<pb.ListRepositoriesResponse> =>
      raw.call(operatorMethods.listRepositories, {}, metadata);
    expect((await refusal(list({}))).status).toBe(status.UNAUTHENTICATED);
    expect((await refusal(list({ authorization: "Bearer wrong" }))).status).toBe(status.UNAUTHENTICATED);
    expect((await list({ authorization: `Bearer ${orrery.operatorToken}` })).repositories[0]?.name).toBe("main");
  });

  it("has health checks and reflection", async () => {
    const ask = async (path: string, field: number, value: string): Promise<string> => {
      const same = (bytes: Buffer): Buffer => bytes;
      const method = { ...repositoryMethods.attach, path, requestDeserialize: same, responseSerialize: same };
      const request = Buffer.from(new BinaryWriter().tag(field, 2).string(value).finish());
      let answer = "";
      for await (const bytes of duplex({ ...method, requestSerialize: same, responseDeserialize: same }, [request])) {
        answer += bytes.toString("latin1");
      }
      return answer;
    };
    const reflection = "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo";
    const [listServices, fileContainingSymbol, serving] = [7, 4, "\x08\x01"];
    expect(await ask("/grpc.health.v1.Health/Check", 1, "")).toBe(serving);
    expect(await ask(reflection, listServices, "*")).toContain("orrery.v1.OperatorService");
    expect(await ask(reflection, fileContainingSymbol, "orrery.v1.RepositoryService")).toContain("FeatureDelta");
  });
});
