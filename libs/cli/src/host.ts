import { setTimeout } from "node:timers/promises";
import { connectBus, statusSubject } from "@orrery/bus";
import { pb } from "@orrery/protocol";
import { readSettings, startMonitor, type Environment, type Lifetime, type Logger } from "@orrery/runtime";
import { SERVICE_NAMES, SERVICES, type RunningService, type ServiceName } from "./services.js";

export interface Host {
  /** Of the services that listen. */
  readonly ports: Partial<Record<ServiceName, number>>;
}

/** Starts services in this process, with what tells an orchestrator and `orrery status` how they are. */
export async function hostServices(
  names: readonly ServiceName[],
  env: Environment,
  logger: Logger,
  lifetime: Pick<Lifetime, "add">,
): Promise<Host> {
  const wanted = names.flatMap((name) => SERVICES[name].settings);
  const settings = readSettings(env, ["natsUrl", "namespace", "host", "metricsPort", "drainSeconds", ...wanted]);
  const { natsUrl, namespace, host, metricsPort, drainSeconds } = settings;
  const running = new Map<ServiceName, RunningService>();
  let problem = (): string | undefined => "Starting.";

  if (metricsPort !== undefined) {
    const { port } = lifetime.add(await startMonitor(host, metricsPort, () => problem()));
    logger.info({ port }, "Serving metrics and probes");
  }
  for (const name of names) {
    const options = { ...settings, services: SERVICE_NAMES, logger: logger.child({ service: name }) };
    running.set(name, lifetime.add(await SERVICES[name].start(options)));
  }

  const bus = await connectBus({ url: natsUrl, namespace, name: "status" });
  lifetime.add({ stop: () => bus.close() });
  for (const [name, service] of running) {
    bus.serve(statusSubject(name), () =>
      Promise.resolve(pb.ServiceStatus.encode({ name, problem: service.problem?.() ?? "" }).finish()),
    );
  }
  await bus.flush();

  problem = () => bus.problem ?? [...running.values()].map((service) => service.problem?.()).find(Boolean);
  lifetime.add({
    // The services go on meanwhile: a load balancer takes a moment to send its callers elsewhere.
    async stop() {
      problem = () => "Stopping.";
      logger.info("Stopping");
      await setTimeout(drainSeconds * 1000);
    },
  });
  return { ports: Object.fromEntries([...running].map(([name, { port }]) => [name, port])) };
}
