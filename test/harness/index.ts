export { startOrrery, type Orrery } from "./orrery.js";
export { cliPath, run, type Outcome } from "./run.js";
export { provideServers, type Servers } from "./servers.js";
export { emfCheck, modelsFolder, projectsFolder, unless } from "./skip.js";
export { startUntilReady, temporaryFolder, type ServerProcess } from "./process.js";
export { startCluster, type Cluster, type Replica } from "./cluster.js";
export { freePort } from "./ports.js";
export type { Victim } from "./victim.js";
