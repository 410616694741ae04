import { once } from "node:events";
import { connect, createServer, type Server, type Socket } from "node:net";

interface ProxyOptions {
  /** How long it holds back the data in each direction. */
  readonly delayMs?: number;
  /** Is told how many bytes a client sends. */
  readonly onSent?: (bytes: number) => unknown;
}

/** Starts a TCP proxy to a port on this machine. */
export async function startProxy(port: number, { delayMs, onSent }: ProxyOptions): Promise<Server> {
  const later = (action: () => unknown): unknown => (delayMs === undefined ? action() : setTimeout(action, delayMs));
  const relay = (from: Socket, to: Socket): void => {
    from.on("data", (chunk) => later(() => to.write(chunk)));
    from.on("error", () => undefined).on("close", () => later(() => to.end()));
  };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: "127.0.0.1", port, noDelay: true });
    near.on("data", (chunk) => onSent?.(chunk.length));
    relay(near, far);
    relay(far, near);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server;
}
