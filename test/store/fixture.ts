/** A running store with one repository and a small metamodel, called over the bus as a session would. */
import { connectBus, type Bus } from "@orrery/bus";
import {
  CONTAINER,
  decodeRevision,
  encodeChange,
  Entry,
  EventAssembler,
  FOLDER_CLASS,
  Metamodel,
  NAME,
  NODES,
  preparePackages,
  RESOURCE,
  RESOURCE_CLASS,
  type Change,
  type Delta,
  type Feature,
  type Revision,
  type Value,
} from "@orrery/model";
import { internal, pb, repositoryMethods, operatorMethods, storeMethods, storeSubjects } from "@orrery/protocol";
import { createLogger, openPostgres } from "@orrery/runtime";
import type postgres from "postgres";
import { onTestFinished } from "vitest";
import { provideServers, type Servers } from "../harness/servers.js";
import {
  startRevisionStore,
  type RevisionStore,
  type RevisionStoreOptions,
} from "../../services/revision-store/src/service.js";

export const TREE = pb.Package.fromPartial({
  nsUri: "urn:tree",
  name: "tree",
  annotations: [{ source: "doc" }],
  classes: [
    {
      name: "Item",
      features: [
        { name: "label", type: "EString" },
        { name: "tags", type: "EString", upperBound: -1 },
        { name: "parts", type: "Item", upperBound: -1, containment: true },
        { name: "link", type: "Item" },
      ],
    },
  ],
});
export const metamodel = Metamodel.EMPTY.with(preparePackages(Metamodel.EMPTY, [TREE]));
const ITEM = metamodel.requireClass("Item");
export const LABEL = ITEM.feature("label") as Feature;
export const TAGS = ITEM.feature("tags") as Feature;
export const PARTS = ITEM.feature("parts") as Feature;
export const LINK = ITEM.feature("link") as Feature;

export const set = (feature: Feature, value: Value | undefined): Delta => ({ feature, value, oldValue: undefined });
export const inFolder = (folder: string): Delta => set(CONTAINER, new Entry(NODES, folder));
export const partOf = (item: string): Delta => set(CONTAINER, new Entry(PARTS, item));
export const rootOf = (resource: string): Delta => set(RESOURCE, resource);

export function prepend(feature: Feature, values: Value[]): Delta {
  return { feature, edits: [{ kind: "insert", index: 0, values, to: 0 }], unset: false, wasUnset: false };
}

export function item(id: string, ...deltas: Delta[]): Change {
  return { id, kind: "create", class: ITEM, version: 0, deltas };
}

export function resource(id: string, parent = "root"): Change {
  return { ...item(id, set(NAME, id), inFolder(parent)), class: RESOURCE_CLASS };
}

export function folder(id: string, parent = "root"): Change {
  return { ...resource(id, parent), class: FOLDER_CLASS };
}

export function update(id: string, ...deltas: Delta[]): Change {
  return { id, kind: "update", class: undefined, version: 0, deltas };
}

export function remove(id: string): Change {
  return { ...update(id), kind: "delete" };
}

export interface CommitOptions extends Partial<Omit<pb.CommitRequest, "changes">> {
  user?: string;
  incarnation?: string;
}

type Settings = Partial<RevisionStoreOptions>;

export class StoreFixture {
  private constructor(
    readonly servers: Servers & Settings,
    readonly bus: Bus,
    readonly sql: postgres.Sql,
  ) {}

  /** The head is at 2: the repository `main` and its package. */
  static async start(settings: Settings = {}): Promise<{ store: StoreFixture; replica: RevisionStore }> {
    const servers = { ...(await provideServers()), ...settings };
    const bus = await connectBus({ url: servers.natsUrl, namespace: servers.namespace, name: "test" });
    const store = new StoreFixture(servers, bus, openPostgres(servers.postgresUrl, { name: "test", connections: 1 }));
    onTestFinished(async () => void (await Promise.all([bus.close(), store.sql.end()])));
    const replica = await store.startReplica();
    await store.create("main");
    await store.register([TREE]);
    return { store, replica };
  }

  async startReplica(): Promise<RevisionStore> {
    const replica = await startRevisionStore({ logger: createLogger("revision-store", "error"), ...this.servers });
    let stopped: Promise<void> | undefined;
    const stop = (): Promise<void> => {
      stopped ??= replica.stop();
      return stopped;
    };
    onTestFinished(stop);
    // Its notice of the takeover would fail calls that are under way.
    await this.bus.flush();
    return { ...replica, stop };
  }

  async create(name: string): Promise<void> {
    await this.bus.request(
      storeSubjects.catalog(operatorMethods.createRepository),
      pb.CreateRepositoryRequest.encode({ name }).finish(),
    );
  }

  async head(call: Partial<internal.Call> = {}): Promise<pb.GetHeadResponse> {
    return pb.GetHeadResponse.decode(
      await this.bus.request(storeSubjects.read(repositoryMethods.getHead), callOf(new Uint8Array(), call)),
    );
  }

  async lead(subject: string, request: Uint8Array, call: Partial<internal.Call> = {}): Promise<Uint8Array> {
    return internal.Appended.decode(await this.bus.request(subject, callOf(request, call), { timeoutMs: 60_000 }))
      .response;
  }

  async register(packages: pb.Package[], requestId = ""): Promise<pb.RegisterPackagesResponse> {
    const request = pb.RegisterPackagesRequest.encode({ requestId, packages, dialects: [] }).finish();
    return pb.RegisterPackagesResponse.decode(
      await this.lead(storeSubjects.lead("main", repositoryMethods.registerPackages), request),
    );
  }

  async commit(changes: Change[], options: CommitOptions = {}): Promise<pb.CommitResponse> {
    const request = { ...pb.CommitRequest.fromPartial(options), changes: changes.map((x) => encodeChange(x)) };
    const bytes = pb.CommitRequest.encode(request).finish();
    return pb.CommitResponse.decode(
      await this.lead(storeSubjects.lead("main", repositoryMethods.commit), bytes, options),
    );
  }

  async read<T>(subject: string, request: Uint8Array, type: { decode(bytes: Uint8Array): T }): Promise<T[]> {
    const responses: T[] = [];
    for await (const bytes of this.bus.requestStream(subject, callOf(request))) responses.push(type.decode(bytes));
    return responses;
  }

  async load(request: Partial<pb.LoadRequest>, position = 0): Promise<Map<string, Revision>> {
    const bytes = pb.LoadRequest.encode(pb.LoadRequest.fromPartial({ point: { position }, ...request })).finish();
    const responses = await this.read(storeSubjects.read(repositoryMethods.load), bytes, pb.LoadResponse);
    const revisions = responses.flatMap((response) => response.revisions.map((x) => decodeRevision(x, metamodel)));
    return new Map(revisions.map((revision) => [revision.id, revision]));
  }

  /** Sorted, and joined by spaces. */
  async loadIds(request: Partial<pb.LoadRequest>, position = 0): Promise<string> {
    return [...(await this.load(request, position)).keys()].sort().join(" ");
  }

  async history(request: Partial<pb.ListCommitsRequest>): Promise<number[]> {
    const bytes = pb.ListCommitsRequest.encode(pb.ListCommitsRequest.fromPartial(request)).finish();
    const responses = await this.read(storeSubjects.read(repositoryMethods.listCommits), bytes, pb.ListCommitsResponse);
    return responses.flatMap(({ commits }) => commits.map(({ position }) => position));
  }

  async events(from: number, until = 0): Promise<pb.Event[]> {
    const bytes = internal.ReadLogRequest.encode({ from, until }).finish();
    const responses = await this.read(storeSubjects.read(storeMethods.readLog), bytes, internal.ReadLogResponse);
    const assembler = new EventAssembler();
    return responses.flatMap(({ parts }) => parts.flatMap((part) => assembler.push(part) ?? []));
  }
}

function callOf(request: Uint8Array, call: Partial<internal.Call> = {}): Uint8Array {
  const { repository = "main", incarnation = "", user = "ann" } = call;
  return internal.Call.encode(internal.Call.fromPartial({ repository, incarnation, user, request })).finish();
}
