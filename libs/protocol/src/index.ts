export * as internal from "./internal-messages.js";
export * as pb from "./messages.js";
export { hasCode, OrreryError, type ErrorCode, type Problem } from "./orrery-error.js";
export { isRepositoryName, storeSubjects } from "./store-endpoints.js";
export { bind, metadataKeys, type GrpcMethod } from "./grpc-binding.js";
export { encode } from "./encode.js";
export { LIMITS } from "./limits.js";
export * from "./methods.js";
export { descriptorSetBase64 } from "./generated/descriptors.js";
