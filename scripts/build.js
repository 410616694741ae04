// From a fresh clone to a runnable dist/. With --no-types it leaves out the SDK's declarations, the slowest step.
import { generateProtocol } from "./generate.js";
import { installDependencies } from "./install.js";
import { vendorNatsServer } from "./vendor-nats-server.js";

installDependencies();
generateProtocol();
vendorNatsServer();
// These two import packages that may only just have been installed.
await (await import("./bundle.js")).bundle();
if (!process.argv.includes("--no-types")) (await import("./declarations.js")).emitDeclarations();
