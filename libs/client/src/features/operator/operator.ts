import { metadataKeys, operatorMethods, OrreryError, pb } from "@orrery/protocol";
import { parseAddress } from "../../transport/address.js";
import type { CallOptions } from "../../transport/call-options.js";
import { Connection } from "../../transport/connection.js";
import { saveBackup, sendBackup } from "./backup-files.js";

/**
 * The description of a repository. This is the message `Repository` of `operator_service.proto`.
 *
 * @interface
 */
export type RepositoryInfo = pb.Repository;
/**
 * The state of a server's services and repositories. This is `GetStatusResponse` of `operator_service.proto`.
 *
 * @interface
 */
export type ServerStatus = pb.GetStatusResponse;
/**
 * The description of a backup. This is the message `BackupInfo` of `operator_service.proto`.
 *
 * @interface
 */
export type BackupInfo = pb.BackupInfo;
/**
 * The result of comparing the projections with the log. This is `VerifyResponse` of `operator_service.proto`.
 *
 * @interface
 */
export type VerifyResult = pb.VerifyResponse;
/**
 * The result of rebuilding the projections. This is `RebuildResponse` of `operator_service.proto`.
 *
 * @interface
 */
export type RebuildResult = pb.RebuildResponse;

/** The result of restoring a backup. */
export interface RestoreResult {
  /** The restored repository. */
  readonly repository: RepositoryInfo;
  /** The description of the backup that was restored. */
  readonly info: BackupInfo;
}

/** Manages the repositories of a server. A call fails immediately if the server cannot be reached. */
export interface Operator {
  /** The name of the repository in the URL that was given to {@link connectOperator}. */
  readonly repository: string;
  /** Creates an empty repository. */
  createRepository(name: string, options?: CallOptions): Promise<RepositoryInfo>;
  /** Lists the server's repositories. */
  listRepositories(options?: CallOptions): Promise<RepositoryInfo[]>;
  /** Stops a repository, which ends its sessions and keeps its data. */
  stopRepository(name: string, options?: CallOptions): Promise<RepositoryInfo>;
  /** Starts a repository that was stopped. */
  startRepository(name: string, options?: CallOptions): Promise<RepositoryInfo>;
  /** Deletes a repository with all of its history. */
  deleteRepository(name: string, options?: CallOptions): Promise<void>;
  /** Returns the state of the server's services and repositories. */
  status(options?: CallOptions): Promise<ServerStatus>;
  /**
   * Writes a backup of a running or stopped repository. The file appears only when it is complete and on disk. If a
   * replica is lost meanwhile, the backup starts again, for up to 30 seconds from the first failure.
   */
  backup(name: string, file: string, options?: CallOptions): Promise<BackupInfo>;
  /** Restores a backup into a repository, which must be empty or not exist. A damaged file changes nothing. */
  restore(name: string, file: string, options?: CallOptions): Promise<RestoreResult>;
  /** Compares a repository's projections with its log. */
  verify(name: string, options?: CallOptions): Promise<VerifyResult>;
  /** Rebuilds a repository's projections from its log. */
  rebuild(name: string, options?: CallOptions): Promise<RebuildResult>;
  /** Closes the connection. Later calls fail with `CLOSED`. */
  close(): void;
}

/**
 * Returns a client for the operator's commands. It connects when the first call is made. Close it when you are done.
 *
 * @param url - The server's URL, with the same default as for {@link connect}.
 * @param token - The server's operator token.
 * @throws `UNAUTHENTICATED` if the token is not plain ASCII.
 */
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
