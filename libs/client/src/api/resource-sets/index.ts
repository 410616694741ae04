export { registerSession } from "./built-in-providers.js";
export { ResourceSet, type ResourceSetOptions, type SaveResult } from "../resource-set.js";
export { formatRepositoryUri, parseRepositoryUri, type RepositoryUri } from "./uri.js";
export type { UriHandler } from "./view-membership.js";
export type { ViewProvider, ViewRequest } from "./uri-scheme.js";
export { ViewProviders, viewProviders } from "./view-providers-base.js";
export type { ViewSet } from "./members.js";
