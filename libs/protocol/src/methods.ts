/** The methods of every service in the proto files. */
import { bind } from "./grpc-binding.js";
import * as internal from "./internal-messages.js";
import * as pb from "./messages.js";

export const repositoryMethods = bind(pb.RepositoryServiceDefinition);
export const historyMethods = bind(pb.HistoryServiceDefinition);
export const lockMethods = bind(pb.LockServiceDefinition);
export const queryMethods = bind(pb.QueryServiceDefinition);
export const contentMethods = bind(pb.ContentServiceDefinition);
export const fileMethods = bind(pb.FileServiceDefinition);
export const securityMethods = bind(pb.SecurityServiceDefinition);
export const presenceMethods = bind(pb.PresenceServiceDefinition);
export const operatorMethods = bind(pb.OperatorServiceDefinition);

// The following methods are used only on the bus.
export const storeMethods = bind(internal.StoreServiceDefinition);
export const lockStoreMethods = bind(internal.LockStoreServiceDefinition);
export const contentStoreMethods = bind(internal.ContentStoreServiceDefinition);
export const rightsMethods = bind(internal.RightsServiceDefinition);
export const backupMethods = bind(internal.BackupServiceDefinition);
