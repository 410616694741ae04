import { metadataKeys, operatorMethods, OrreryError, pb } from "@orrery/protocol";
import { parseAddress } from "../../transport/address.js";
import type { CallOptions } from "../../transport/call-options.js";
import { Connection } from "../../transport/connection.js";
import { saveBackup, sendBackup } from "./backup-files.js";

// Their fields are described in `proto/orrery/v1/operator_service.proto`.
export type RepositoryInfo = pb.Repository;
export type ServerStatus = pb.GetStatusResponse;
export type BackupInfo = pb.BackupInfo;
export type VerifyResult = pb.VerifyResponse;
export type RebuildResult = pb.RebuildResponse;

export interface RestoreResult {
  readonly repository: RepositoryInfo;
  readonly info: BackupInfo;
}

/** Runs the repositories of a server. A call fails at once if the server does not answer. */
export interface Operator {
  /** The one that the URL names. */
  readonly repository: string;
  createRepository(name: string, options?: CallOptions): Promise<RepositoryInfo>;
  listRepositories(options?: CallOptions): Promise<RepositoryInfo[]>;
  /** Ends its sessions and keeps its data. */
  stopRepository(name: string, options?: CallOptions): Promise<RepositoryInfo>;
  startRepository(name: string, options?: CallOptions): Promise<RepositoryInfo>;
  /** With all of its history. */
  deleteRepository(name: string, options?: CallOptions): Promise<void>;
  status(options?: CallOptions): Promise<ServerStatus>;
  /**
   * Writes a backup of a running or stopped repository. The file appears only when it is whole and on the disk. If a
   * replica is lost meanwhile, the backup starts again, for up to 30 seconds from the first failure.
   */
  backup(name: string, file: string, options?: CallOptions): Promise<BackupInfo>;
  /** Makes a repository, which must be absent or empty, from a backup. A damaged file changes nothing. */
  restore(name: string, file: string, options?: CallOptions): Promise<RestoreResult>;
  /** Compares the projections with the log. */
  verify(name: string, options?: CallOptions): Promise<VerifyResult>;
  /** Makes the projections anew from the log. */
  rebuild(name: string, options?: CallOptions): Promise<RebuildResult>;
  close(): void;
}

/** The connection is made by the first call. */
export function connectOperator(url: string | undefined, token: string): Operator {
  if (!/^[ -~]*$/.test(token.trim())) {
    throw new OrreryError("UNAUTHENTICATED", "The operator token is not plain ASCII. Check ORRERY_OPERATOR_TOKEN.");
  }
  const address = parseAddress(url);
  const connection = new Connection(address);
  connection.metadata.set(metadataKeys.authorization, `Bearer ${token.trim()}`.trim());
  const update = async (name: string, stopped: boolean, options?: CallOptions): Promise<RepositoryInfo> =>
    repositoryOf(await connection.unary(operatorMethods.updateRepository, { name, stopped }, options?.signal));
  return {
    repository: address.repository,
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
    backup: (name, file, options) =>
      saveBackup(file, () => connection.download(operatorMethods.backup, { name }, options?.signal), options?.signal),
    async restore(name, file, options) {
      const response = await sendBackup(name, file, (requests) =>
        connection.upload(operatorMethods.restore, requests, {}, options?.signal),
      );
      return { repository: repositoryOf(response), info: pb.BackupInfo.fromPartial(response.info ?? {}) };
    },
    verify: (name, options) => connection.unary(operatorMethods.verify, { name }, options?.signal),
    rebuild: (name, options) => connection.unary(operatorMethods.rebuild, { name }, options?.signal),
    close: () => connection.close(new OrreryError("CLOSED", "The operator's connection is closed. Connect again.")),
  };
}

function repositoryOf({ repository }: { repository: RepositoryInfo | undefined }): RepositoryInfo {
  if (repository) return repository;
  throw new OrreryError("INTERNAL", "The server's answer has no repository. Check the server's version.");
}
