export type { ExplorerOptions } from "./options.js";
export { startExplorer } from "./service.js";
