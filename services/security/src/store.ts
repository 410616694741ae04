import type { Bus } from "@orrery/bus";
import { TRUSTED_RIGHTS } from "@orrery/policy";
import { internal, storeSubjects, type GrpcMethod } from "@orrery/protocol";

/** A client for one repository in the revision-store, which trusts this service. */
export class Store {
  constructor(
    private readonly bus: Bus,
    readonly scope: Pick<internal.Call, "repository" | "incarnation" | "user" | "trace">,
  ) {}

  with(changes: Partial<Store["scope"]>): Store {
    return new Store(this.bus, { ...this.scope, ...changes });
  }

  async ask<Request, Response>(method: GrpcMethod<Request, Response>, request: Request): Promise<Response> {
    return method.responseDeserialize(await this.bus.request(storeSubjects.read(method), this.call(method, request)));
  }

  async readAll<Request, Response>(method: GrpcMethod<Request, Response>, request: Request): Promise<Response[]> {
    const responses: Response[] = [];
    for await (const bytes of this.bus.requestStream(storeSubjects.read(method), this.call(method, request))) {
      responses.push(method.responseDeserialize(bytes));
    }
    return responses;
  }

  async append<Request, Response>(method: GrpcMethod<Request, Response>, request: Request): Promise<Response> {
    const answer = await this.bus.request(
      storeSubjects.lead(this.scope.repository, method),
      this.call(method, request),
    );
    return method.responseDeserialize(internal.Appended.decode(answer).response);
  }

  private call<Request, Response>(method: GrpcMethod<Request, Response>, request: Request): Uint8Array {
    const call = { ...this.scope, rights: TRUSTED_RIGHTS, request: method.requestSerialize(request) };
    return internal.Call.encode(call).finish();
  }
}
