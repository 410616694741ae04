import { once } from "node:events";
import * as http2 from "node:http2";
import type { AddressInfo, Socket } from "node:net";
import { onTestFinished } from "vitest";

export interface CountingProxy {
  /** The repository's URL by way of the proxy. */
  readonly url: string;
  /** The methods that an action calls, in order. A message on the session's own stream counts as `Attach`. */
  callsOf(action: () => Promise<unknown>): Promise<string[]>;
  /** Cuts its connections, and takes no more. */
  stop(): void;
}

/** Passes gRPC calls on to a server of this test, and notes each. It ends with the test. */
export async function countingProxy(url: string): Promise<CountingProxy> {
  const { host, pathname } = new URL(url);
  const upstream = http2.connect(`http://${host}`);
  const calls: string[] = [];
  const server = http2.createServer().on("stream", (incoming: http2.ServerHttp2Stream, headers) => {
    const method = headers[":path"]?.split("/").at(-1) as string;
    if (method === "Attach") incoming.on("data", () => calls.push(method));
    else calls.push(method);
    const outgoing = upstream.request(headers);
    let trailers: http2.IncomingHttpHeaders = {};
    outgoing.on("trailers", (given) => (trailers = given));
    outgoing.on("response", (response) => {
      if (incoming.destroyed) return;
      // An answer that is only a status has it among its headers.
      if ("grpc-status" in response) return incoming.respond(response, { endStream: true });
      incoming.respond(response, { waitForTrailers: true });
      outgoing.pipe(incoming.on("wantTrailers", () => incoming.sendTrailers(trailers)));
    });
    incoming.pipe(outgoing);
    incoming.on("error", () => outgoing.destroy()).on("close", () => outgoing.destroy());
    outgoing.on("error", () => incoming.destroy());
  });
  const sockets: Socket[] = [];
  server.on("connection", (socket: Socket) => sockets.push(socket));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = (): void => {
    upstream.destroy();
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(stop);
  return {
    url: `orrery://127.0.0.1:${(server.address() as AddressInfo).port}${pathname}`,
    stop,
    async callsOf(action) {
      const start = calls.length;
      await action();
      return calls.slice(start);
    },
  };
}
