import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";

export const LOOPBACK = "127.0.0.1";

/** Checks that a loopback port can be listened on, and returns it. For 0 it returns any free one. */
export async function freePort(port = 0): Promise<number> {
  const server = createServer().listen(port, LOOPBACK);
  await once(server, "listening");
  const address = server.address() as AddressInfo;
  await once(server.close(), "close");
  return address.port;
}
