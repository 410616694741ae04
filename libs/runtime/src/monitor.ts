import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { OrreryError } from "@orrery/protocol";
import { enableMetrics } from "./metrics.js";

export interface Monitor {
  readonly port: number;
  stop(): Promise<void>;
}

interface Answer {
  status: number;
  body: string;
  type?: string;
}

/**
 * Serves `/metrics`, `/readyz` and `/healthz`. `/readyz` fails while `problem` returns a text. `/healthz` never fails,
 * because a process that still answers recovers without a restart.
 */
export async function startMonitor(host: string, port: number, problem: () => string | undefined): Promise<Monitor> {
  const [{ createServer }, metrics] = await Promise.all([import("node:http"), enableMetrics()]);

  async function answer(path: string | undefined): Promise<Answer> {
    if (path === "/metrics") return { status: 200, body: await metrics.render(), type: metrics.contentType };
    if (path !== "/healthz" && path !== "/readyz") return { status: 404, body: "Try /healthz, /readyz or /metrics.\n" };
    const found = path === "/readyz" ? problem() : undefined;
    return { status: found ? 503 : 200, body: `${found ?? "ok"}\n` };
  }

  const server = createServer((request, response) => {
    answer(request.url?.split("?")[0]).then(
      ({ status, body, type = "text/plain; charset=utf-8" }) =>
        response.writeHead(status, { "content-type": type }).end(body),
      () => response.writeHead(500).end(),
    );
  });
  await once(server.listen(port, host), "listening").catch((cause: unknown) => {
    const message = `Cannot serve metrics on port ${port} (${OrreryError.from(cause).message}). Change ORRERY_METRICS_PORT.`;
    throw new OrreryError("FAILED_PRECONDITION", message, { cause });
  });
  return {
    port: (server.address() as AddressInfo).port,
    async stop() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}
