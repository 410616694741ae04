import { createLogger } from "@orrery/runtime";
import { startSession, type SessionOptions, type SessionService } from "@orrery/session";
import { fileWorkerPath } from "../../libs/cli/src/hosting/services.js";
import type { Orrery } from "./orrery.js";

/** Starts one more session service for an installation, in this process. */
export function startReplica(orrery: Orrery, options: Partial<SessionOptions> = {}): Promise<SessionService> {
  const own = { host: "127.0.0.1", port: 0, services: [], logger: createLogger("test", "error") };
  return startSession({ ...orrery, ...own, fileWorker: fileWorkerPath(), ...options });
}
