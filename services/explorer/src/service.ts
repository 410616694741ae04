import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { OrreryError } from "@orrery/protocol";
import type { Application } from "./http/application.js";
import { answerMalformed } from "./http/malformed.js";
import { isEncrypted, isLoopback, type ExplorerOptions } from "./options.js";

/**
 * Starts listening. The code that answers is loaded by the first request, so an explorer that nobody opens costs
 * nothing.
 */
export async function startExplorer(options: ExplorerOptions): Promise<{ port: number; stop(): Promise<void> }> {
  const { host, explorerPort, logger } = options;
  if (!isLoopback(host) && !isEncrypted(options) && !options.allowPlainText) {
    const message =
      `Other machines can reach ${host}, so browsers must come through a proxy with TLS. ` +
      "Set ORRERY_EXPLORER_ORIGIN to its https:// address, or pass --allow-plain-text.";
    throw new OrreryError("FAILED_PRECONDITION", message);
  }
  checkIssuer(options);
  let application: Promise<Application> | undefined;
  const server = createServer((request, response) => {
    application ??= import("./http/application.js").then(({ Application }) => new Application(options));
    application
      .then((loaded) => loaded.handle(request, response))
      .catch((error: unknown) => {
        logger.error({ err: error }, "A request failed");
        response.destroy();
      });
  });
  server.on("clientError", answerMalformed);
  await once(server.listen(explorerPort, host), "listening").catch((cause: NodeJS.ErrnoException) => {
    const message = `The explorer cannot listen on port ${explorerPort} of ${host} (${cause.code}). Choose another with ORRERY_EXPLORER_PORT.`;
    throw new OrreryError("FAILED_PRECONDITION", message, { cause });
  });
  return {
    port: (server.address() as AddressInfo).port,
    async stop() {
      server.close();
      server.closeAllConnections();
      await (await application)?.stop();
    },
  };
}

function checkIssuer({ oidcIssuer, oidcClientId }: ExplorerOptions): void {
  if (!oidcIssuer !== !oidcClientId) {
    throw new OrreryError("FAILED_PRECONDITION", "Set both ORRERY_OIDC_ISSUER and ORRERY_OIDC_CLIENT_ID, or neither.");
  }
  if (!oidcIssuer) return;
  const url = URL.canParse(oidcIssuer) ? new URL(oidcIssuer) : undefined;
  if (url?.protocol === "https:" || (url?.protocol === "http:" && isLoopback(url.hostname))) return;
  throw new OrreryError("FAILED_PRECONDITION", "ORRERY_OIDC_ISSUER must be an https:// URL, unless it is on loopback.");
}
