import { createLogger, readRevisionStoreConfig, readSessionConfig, runUntilSignalled } from "@orrery/runtime";
import { print } from "../output.js";

export function runServe(service: "session" | "revision-store"): Promise<void> {
  return runUntilSignalled(async (lifetime) => {
    const logger = createLogger(service);
    if (service === "session") {
      const config = readSessionConfig(process.env);
      const { startSession } = await import("@orrery/session");
      const { port } = lifetime.add(await startSession({ ...config, logger }));
      print(`ready session ${config.host}:${port}`);
    } else {
      const config = readRevisionStoreConfig(process.env);
      const { startRevisionStore } = await import("@orrery/revision-store");
      lifetime.add(await startRevisionStore({ ...config, logger }));
      print("ready revision-store");
    }
  });
}
