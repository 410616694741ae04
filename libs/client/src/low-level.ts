/** What the libraries above the SDK need besides its public API. The package does not export these. */
export { withSource } from "./content/large-object.js";
export { fileSource } from "./content/sources.js";
export { storedObject } from "./content/stored-object.js";
export { claimNamedContent, uploadLargeObjects, uploadValues } from "./content/upload.js";
export { areaTerms } from "./features/locks/areas.js";
export { featureChanges } from "./objects/notifications.js";
export { fixPoint } from "./session/points.js";
export { newId } from "./support/ids.js";
export { writeWholeFile } from "./support/whole-file.js";
export type { Commit } from "./transport/commit-messages.js";
