import { createLogger, readSettings, runUntilSignalled, withSettings, type Settings } from "@orrery/runtime";
import { hostServices } from "../hosting/host.js";
import { print } from "../terminal/output.js";
import type { ServiceName } from "../hosting/services.js";

export function runServe(name: ServiceName, flags: Partial<Settings>): Promise<void> {
  return runUntilSignalled(async (lifetime) => {
    const { ports } = await hostServices([name], withSettings(process.env, flags), createLogger("orrery"), lifetime);
    const { host } = readSettings(process.env, ["host"]);
    print(ports[name] === undefined ? `ready ${name}` : `ready ${name} ${host}:${ports[name]}`);
  });
}
