/** The requests that any replica answers. Each reads at one position, so it needs no transaction. */
import { withIncarnation, withoutAnnotations } from "@orrery/model";
import { internal, OrreryError, pb } from "@orrery/protocol";
import { checkIncarnation, checkRunning, decodeRequest, resolvePoint } from "./calls.js";
import { findRepository, type RepositoryRow } from "./catalog.js";
import { MAIN, type Sql } from "./database.js";
import { listCommits } from "./history.js";
import { Load } from "./load.js";
import { readParts } from "./log.js";
import { PackageRegistry } from "./package-registry.js";
import { Revisions } from "./revisions.js";

interface Opened<T> {
  readonly request: T;
  readonly repository: RepositoryRow;
  readonly registry: PackageRegistry;
}

const RESPONSE_BYTES = 256 * 1024;

export class Reads {
  private readonly registries = new Map<string, PackageRegistry>();

  constructor(private readonly sql: Sql) {}

  async getHead(payload: Uint8Array): Promise<Uint8Array> {
    const { repository } = await this.open(payload, pb.GetHeadRequest);
    return pb.GetHeadResponse.encode(repository).finish();
  }

  /** One package to a response, since each may be large. */
  async *listPackages(payload: Uint8Array): AsyncIterable<Uint8Array> {
    const { request, repository, registry } = await this.open(payload, pb.ListPackagesRequest);
    const position = resolvePoint({ branch: MAIN, position: request.position }, repository.position);
    const wanted = new Set(request.nsUris);
    const found = (await registry.packagesAt(position)).filter(({ nsUri }) => wanted.size === 0 || wanted.has(nsUri));
    if (found.length === 0) yield pb.ListPackagesResponse.encode({ position, packages: [] }).finish();
    for (const descriptor of found) {
      const packages = [request.annotations ? descriptor : withoutAnnotations(descriptor)];
      yield pb.ListPackagesResponse.encode({ position, packages }).finish();
    }
  }

  async *load(payload: Uint8Array): AsyncIterable<Uint8Array> {
    const { request, repository, registry } = await this.open(payload, pb.LoadRequest);
    const position = resolvePoint(request.point, repository.position);
    const load = new Load(new Revisions(this.sql, repository.key, position), await registry.metamodelFor(position));
    let revisions: Uint8Array[] = [];
    let size = 0;
    let long = false;
    for await (const page of load.run(request)) {
      for (const revision of page) {
        if (size > 0 && size + revision.length > RESPONSE_BYTES) {
          yield pb.LoadResponse.encode({ position, revisions }).finish();
          [revisions, size, long] = [[], 0, true];
        }
        revisions.push(revision);
        size += revision.length;
      }
    }
    if (long) await this.checkNotDeleted(payload, repository);
    yield pb.LoadResponse.encode({ position, revisions }).finish();
  }

  async *listCommits(payload: Uint8Array): AsyncIterable<Uint8Array> {
    const { request, repository } = await this.open(payload, pb.ListCommitsRequest);
    const position = resolvePoint(request.point, repository.position);
    for await (const commits of listCommits(this.sql, repository.key, position, request)) {
      yield pb.ListCommitsResponse.encode({ position, commits }).finish();
    }
  }

  async *readLog(payload: Uint8Array): AsyncIterable<Uint8Array> {
    const { request, repository } = await this.open(payload, internal.ReadLogRequest);
    const until = Math.min(request.until || Infinity, repository.position);
    for await (const page of readParts(this.sql, repository.key, { position: request.from, part: 0 }, until)) {
      const parts = page.map(({ bytes }) => withIncarnation(bytes, repository.incarnation));
      yield internal.ReadLogResponse.encode({ parts }).finish();
    }
  }

  forget(name: string): void {
    this.registries.delete(name);
  }

  private async open<T>(payload: Uint8Array, type: { decode(bytes: Uint8Array): T }): Promise<Opened<T>> {
    const call = decodeRequest(internal.Call, payload);
    const request = decodeRequest(type, call.request);
    const repository = await findRepository(this.sql, call.repository);
    checkIncarnation(call, repository.incarnation);
    checkRunning(call, repository.stopped);
    let registry = this.registries.get(call.repository);
    if (registry?.repo !== repository.key) {
      this.registries.set(call.repository, (registry = new PackageRegistry(this.sql, repository.key)));
    }
    return { request, repository, registry };
  }

  /** A deletion takes rows away under a reader, which must not pass for a complete answer. */
  private async checkNotDeleted(payload: Uint8Array, { key }: RepositoryRow): Promise<void> {
    const { repository: name } = internal.Call.decode(payload);
    if ((await findRepository(this.sql, name)).key === key) return;
    throw new OrreryError("WRONG_INCARNATION", `The repository "${name}" was deleted during the load. Connect again.`);
  }
}
