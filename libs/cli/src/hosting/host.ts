import { setTimeout } from "node:timers/promises";
import { connectBus, statusSubject, type Bus } from "@orrery/bus";
import { pb } from "@orrery/protocol";
import {
  readSettings,
  startMonitor,
  type Environment,
  type Lifetime,
  type Logger,
  type Settings,
} from "@orrery/runtime";
import { BUS_SERVICES, SERVICES, type RunningService, type ServiceName } from "./services.js";
import { tuneV8 } from "./tune-v8.js";

export interface Host {
  /** The ports of the services that listen on one. */
  readonly ports: Partial<Record<ServiceName, number>>;
}

/** Starts services in this process, together with the health endpoints for an orchestrator and for `orrery status`. */
export async function hostServices(
  names: readonly ServiceName[],
  env: Environment,
  logger: Logger,
  lifetime: Pick<Lifetime, "add">,
): Promise<Host> {
  tuneV8();
  const wanted = names.flatMap((name) => SERVICES[name].settings);
  const settings = readSettings(env, ["host", "metricsPort", "drainSeconds", ...wanted]);
  const { host, metricsPort, drainSeconds } = settings;
  const running = new Map<ServiceName, RunningService>();
  const ports: Host["ports"] = {};
  let problem = (): string | undefined => "Starting.";

  if (metricsPort !== undefined) {
    const { port } = lifetime.add(await startMonitor(host, metricsPort, () => problem()));
    logger.info({ port }, "Serving metrics and probes");
  }
  for (const name of names) {
    const options = { ...settings, services: BUS_SERVICES, ports, logger: logger.child({ service: name }) };
    const service = lifetime.add(await SERVICES[name].start(options));
    running.set(name, service);
    ports[name] = service.port;
  }
  const bus = wanted.includes("natsUrl") ? await serveStatus(settings, running, lifetime) : undefined;

  problem = () => bus?.problem ?? [...running.values()].map((service) => service.problem?.()).find(Boolean);
  lifetime.add({
    // The services keep running during this wait, because a load balancer takes a moment to send callers elsewhere.
    async stop() {
      problem = () => "Stopping.";
      logger.info("Stopping");
      await setTimeout(drainSeconds * 1000);
    },
  });
  return { ports };
}

async function serveStatus(
  { natsUrl, namespace }: Pick<Settings, "natsUrl" | "namespace">,
  running: ReadonlyMap<ServiceName, RunningService>,
  lifetime: Pick<Lifetime, "add">,
): Promise<Bus> {
  const bus = await connectBus({ url: natsUrl, namespace, name: "status" });
  lifetime.add({ stop: () => bus.close() });
  for (const [name, service] of running) {
    bus.serve(statusSubject(name), async () => {
      const problem = service.problem?.() ?? (await service.diagnose?.()) ?? "";
      return pb.ServiceStatus.encode({ name, problem }).finish();
    });
  }
  await bus.flush();
  return bus;
}
