import { metadataKeys, operatorMethods, OrreryError, type pb } from "@orrery/protocol";
import { parseAddress } from "./transport/address.js";
import { Connection } from "./transport/connection.js";

interface CallOptions {
  signal?: AbortSignal;
}

/** Runs the repositories of a server. A call fails at once if the server does not answer. */
export interface Operator {
  createRepository(name: string, options?: CallOptions): Promise<pb.Repository>;
  listRepositories(options?: CallOptions): Promise<pb.Repository[]>;
  /** Ends its sessions and keeps its data. */
  stopRepository(name: string, options?: CallOptions): Promise<pb.Repository>;
  startRepository(name: string, options?: CallOptions): Promise<pb.Repository>;
  /** With all of its history. */
  deleteRepository(name: string, options?: CallOptions): Promise<void>;
  status(options?: CallOptions): Promise<pb.GetStatusResponse>;
  close(): void;
}

/** Only the host and the port of `url` matter. The connection is made by the first call. */
export function connectOperator(url: string | undefined, token: string): Operator {
  if (!/^[ -~]*$/.test(token.trim())) {
    throw new OrreryError("UNAUTHENTICATED", "The operator token is not plain ASCII. Check ORRERY_OPERATOR_TOKEN.");
  }
  const connection = new Connection(parseAddress(url).server);
  connection.metadata.set(metadataKeys.authorization, `Bearer ${token.trim()}`.trim());
  const update = async (name: string, stopped: boolean, options?: CallOptions): Promise<pb.Repository> =>
    repositoryOf(await connection.unary(operatorMethods.updateRepository, { name, stopped }, options?.signal));
  return {
    createRepository: async (name, options) =>
      repositoryOf(await connection.unary(operatorMethods.createRepository, { name }, options?.signal)),
    listRepositories: async (options) =>
      (await connection.unary(operatorMethods.listRepositories, {}, options?.signal)).repositories,
    stopRepository: (name, options) => update(name, true, options),
    startRepository: (name, options) => update(name, false, options),
    async deleteRepository(name, options) {
      await connection.unary(operatorMethods.deleteRepository, { name }, options?.signal);
    },
    status: (options) => connection.unary(operatorMethods.getStatus, {}, options?.signal),
    close: () => connection.close(new OrreryError("CLOSED", "The operator's connection is closed. Connect again.")),
  };
}

function repositoryOf({ repository }: { repository: pb.Repository | undefined }): pb.Repository {
  if (repository) return repository;
  throw new OrreryError("INTERNAL", "The server's answer has no repository. Check the server's version.");
}
