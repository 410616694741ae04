/** A client with nothing but gRPC and the generated messages, as one in another language would be. */
import * as grpc from "@grpc/grpc-js";
import { pb, repositoryMethods, type GrpcMethod } from "@orrery/protocol";

const STRING = "http://www.eclipse.org/emf/2002/Ecore#EString";

const SHOP = pb.Package.fromPartial({
  nsUri: "urn:shop",
  name: "shop",
  classes: [
    {
      name: "Item",
      features: [
        { name: "name", type: STRING, upperBound: 1 },
        { name: "size", type: "urn:shop#Size", upperBound: 1 },
        { name: "tags", type: STRING, upperBound: 2 },
        { name: "notes", type: STRING, upperBound: -1 },
        { name: "parts", type: "urn:shop#Item", upperBound: -1, containment: true },
        { name: "spares", type: "urn:shop#Item", upperBound: -1, opposite: "spareOf" },
        { name: "spareOf", type: "urn:shop#Item", upperBound: 1, opposite: "spares" },
      ],
    },
  ],
  dataTypes: [{ name: "Size", kind: pb.ValueKind.ENUM, literals: [{ name: "SMALL" }, { name: "LARGE", value: 1 }] }],
});

type Delta = Partial<pb.FeatureDelta>;

export const text = (value: string): pb.Value => ({ kind: { $case: "text", value } });
export const ref = (value: string): pb.Value => ({ kind: { $case: "object", value } });
export const set = (featureName: string, value: pb.Value): Delta => ({ featureName, value });
export const add = (featureName: string, values: pb.Value[]): Delta => ({
  featureName,
  edits: [{ kind: pb.ListEditKind.INSERT, values, to: 0 }],
});
export const inside = (featureName: string, container: string): Delta =>
  set("$container", { kind: { $case: "entry", value: { feature: 0, featureName, value: ref(container) } } });

const encode = (change: Parameters<typeof pb.ObjectChange.fromPartial>[0]): Uint8Array =>
  pb.ObjectChange.encode(pb.ObjectChange.fromPartial(change)).finish();
export const create = (id: string, className: string, ...deltas: Delta[]): Uint8Array =>
  encode({ id, kind: pb.ChangeKind.CREATE, className, deltas });
export const update = (id: string, ...deltas: Delta[]): Uint8Array => encode({ id, deltas });
export const remove = (id: string): Uint8Array => encode({ id, kind: pb.ChangeKind.DELETE });

export class RawClient {
  readonly url: string;
  readonly client: grpc.Client;

  constructor(url: string) {
    this.url = url;
    this.client = new grpc.Client(new URL(url).host, grpc.credentials.createInsecure(), {
      "grpc.use_local_subchannel_pool": 1,
    });
  }

  /** Registers the shop, and stores a resource with the items `a` and `b`. Returns the position. */
  async seed(): Promise<number> {
    await this.call(repositoryMethods.registerPackages, { requestId: "", packages: [SHOP], dialects: [] });
    const { position } = await this.commit([
      create(
        "shop",
        "urn:orrery:resource#Resource",
        set("name", text("shop")),
        inside("urn:orrery:resource#Folder.nodes", "root"),
        add("contents", [ref("a"), ref("b")]),
      ),
      create("a", "Item"),
      create("b", "Item"),
    ]);
    return position;
  }

  metadata(more: Record<string, string> = {}): grpc.Metadata {
    return grpc.Metadata.fromHttp2Headers({ "orrery-repository": new URL(this.url).pathname.slice(1), ...more });
  }

  call<Request, Response>(
    { path, requestSerialize, responseDeserialize }: GrpcMethod<Request, Response>,
    request: Request,
    metadata?: Record<string, string>,
  ): Promise<Response> {
    return new Promise((resolve, reject) => {
      const done: grpc.requestCallback<Response> = (error, response) =>
        response ? resolve(response) : reject(error ?? new Error("No response"));
      this.client.makeUnaryRequest(path, requestSerialize, responseDeserialize, request, this.metadata(metadata), done);
    });
  }

  stream<Request, Response>(method: GrpcMethod<Request, Response>, request: Request): AsyncIterable<Response> {
    const { path, requestSerialize, responseDeserialize } = method;
    return this.client.makeServerStreamRequest(path, requestSerialize, responseDeserialize, request, this.metadata());
  }

  commit(changes: Uint8Array[], requestId = "", user = "ada"): Promise<pb.CommitResponse> {
    const request = pb.CommitRequest.fromPartial({ requestId, changes });
    return this.call(repositoryMethods.commit, request, { "orrery-user": user });
  }

  async head(): Promise<number> {
    return (await this.call(repositoryMethods.getHead, {})).position;
  }

  /** An object's values by the names of their features. */
  async read(id: string): Promise<Record<string, unknown[]> | undefined> {
    const revisions: pb.Revision[] = [];
    const request = pb.LoadRequest.fromPartial({ ids: [id], names: true });
    for await (const response of this.stream(repositoryMethods.load, request)) {
      revisions.push(...response.revisions.map((bytes) => pb.Revision.decode(bytes)));
    }
    const features = revisions.find((revision) => revision.id === id)?.features;
    return (
      features && Object.fromEntries(features.map((x) => [x.featureName, x.values.map(({ kind }) => kind?.value)]))
    );
  }
}

/** The gRPC status of a call that must fail, and the error in its trailer. */
export async function refusal(call: Promise<unknown>): Promise<pb.Error & { status: grpc.status }> {
  const error = await call.then(
    () => Promise.reject(new Error("The call did not fail.")),
    (thrown: grpc.ServiceError) => thrown,
  );
  return { status: error.code, ...pb.Error.decode(error.metadata.get("orrery-error-bin")[0] as Buffer) };
}
