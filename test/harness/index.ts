export { startOrrery, type Orrery } from "./orrery.js";
export { cliPath, run, type Outcome } from "./run.js";
export { provideServers, type Servers } from "./servers.js";
export { emfCheck, modelsFolder, unless } from "./skip.js";
export { startUntilReady, temporaryFolder, type ServerProcess } from "./process.js";
