import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Server, type Socket } from "node:net";
import { Transform } from "node:stream";

/** The connections of one party, which a test can cut and delay together. */
export class Proxy {
  /** Added to each chunk, in each direction. Later chunks wait behind it. */
  delayMs = 0;
  /** While it is true, whatever the server sends is lost. */
  losesAnswers = false;
  private readonly servers: Server[] = [];
  private readonly sockets = new Set<Socket>();

  /** The same URLs, with commas between them, leading through this proxy. */
  async reroute(urls: string): Promise<string> {
    const rerouted = urls.split(",").map(async (text) => {
      const url = new URL(text);
      url.port = String(await this.forward(Number(url.port)));
      return url.href;
    });
    return (await Promise.all(rerouted)).join();
  }

  /** A port that leads to another one on loopback, which a function chooses anew for each connection. */
  async forward(target: number | (() => number)): Promise<number> {
    const server = createServer({ noDelay: true }, (near) => {
      const port = typeof target === "number" ? target : target();
      const far = connect({ host: "127.0.0.1", port, noDelay: true });
      this.relay(near, far);
      this.relay(far, near, () => this.losesAnswers);
    }).listen(0, "127.0.0.1");
    this.servers.push(server);
    await once(server, "listening");
    return (server.address() as AddressInfo).port;
  }

  cut(): void {
    for (const socket of this.sockets) socket.destroy();
  }

  close(): void {
    for (const server of this.servers) server.close();
    this.cut();
  }

  private relay(from: Socket, to: Socket, isLost = (): boolean => false): void {
    const delayed = new Transform({
      transform: (chunk, _, done) => {
        if (isLost()) done();
        else if (this.delayMs === 0) done(null, chunk);
        else setTimeout(done, this.delayMs, null, chunk);
      },
    });
    this.sockets.add(from);
    from.on("error", () => undefined);
    from.on("close", () => {
      this.sockets.delete(from);
      to.destroy();
    });
    from.pipe(delayed).pipe(to);
  }
}
