export * as internal from "./generated/orrery/internal/v1/store.js";
export * as pb from "./messages.js";
export { hasCode, OrreryError, type ErrorCode, type Problem } from "./orrery-error.js";
export { isRepositoryName, storeSubjects } from "./store-endpoints.js";
export { metadataKeys, operatorMethods, repositoryMethods, type GrpcMethod } from "./grpc-binding.js";
export { descriptorSetBase64 } from "./generated/descriptors.js";
