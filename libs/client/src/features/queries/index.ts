export type { QueryParameter } from "./parameters.js";
export type {
  ConditionOptions,
  CrossReference,
  InstanceQueryOptions,
  Queries,
  QueryOptions,
  ReferenceQueryOptions,
  ResourceQueryOptions,
} from "./queries.js";
export type { QueryResults } from "./results.js";
