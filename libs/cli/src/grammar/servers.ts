import { Argument, type Command } from "commander";
import type { UpOptions } from "../commands/up.js";
import { parsePort } from "../arguments/options.js";
import { SERVICE_NAMES, type ServiceName } from "../hosting/services.js";
import { examples } from "./common.js";

export function addServerCommands(program: Command): void {
  program
    .command("up")
    .description("Run PostgreSQL, NATS and the services on loopback")
    .option("--data <dir>", "the folder for the data (default: ./.orrery)")
    .option("--port <n>", "the gRPC port; 0 picks a free one (default: 7436)", parsePort)
    .option("--explorer-port <n>", "the explorer's HTTP port (default: the next one, or else a free one)", parsePort)
    .option("--postgres <url>", "use this PostgreSQL instead of starting one")
    .option("--nats <url>", "use this NATS server instead of starting one")
    .option("--example", "load the example model into /demo")
    .addHelpText("after", examples("up --example", "up --data ~/models --port 0"))
    .action(async (options: UpOptions) => {
      const { runUp } = await import("../commands/up.js");
      await runUp(options);
    });
  program
    .command("serve")
    .description("Run one service, configured by ORRERY_* variables")
    .addArgument(new Argument("<service>", "the service").choices(SERVICE_NAMES))
    .option("--allow-plain-text", "session, explorer: take connections without TLS, though the host is not loopback")
    .option(
      "--allow-unsecured",
      "session, explorer: serve repositories that are not secured, though the host is not loopback",
    )
    .addHelpText("after", examples("serve revision-store", "serve session"))
    .action(async (service: ServiceName, flags: { allowPlainText?: boolean; allowUnsecured?: boolean }) => {
      const { runServe } = await import("../commands/serve.js");
      await runServe(service, flags);
    });
}
