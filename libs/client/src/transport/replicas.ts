/**
 * Lets one gRPC channel have several servers. The channel uses one at a time, picked at random to spread the clients,
 * and fails over to the others when it loses that one. The addresses of one DNS name are treated the same way.
 */
import * as grpc from "@grpc/grpc-js";

const SCHEME = "orrery";

export const REPLICA_OPTIONS: grpc.ChannelOptions = {
  "grpc.service_config": JSON.stringify({ loadBalancingConfig: [{ pick_first: { shuffleAddressList: true } }] }),
  "grpc.dns_min_time_between_resolutions_ms": 1000,
  // With these times, a client leaves a frozen replica well before its session's lease expires.
  "grpc.keepalive_time_ms": 5000,
  "grpc.keepalive_timeout_ms": 10_000,
};

/** Returns the gRPC target for `host:port`, or for several of these separated by commas. */
export function targetOf(servers: string): string {
  return `${servers.includes(",") ? SCHEME : "dns"}:${servers}`;
}

/** Resolves a list of servers. It passes host names on to the socket, which looks them up at each attempt. */
class ListResolver implements grpc.experimental.Resolver {
  private told = false;

  constructor(
    private readonly target: grpc.experimental.GrpcUri,
    private readonly listener: grpc.experimental.ResolverListener,
  ) {}

  /** With TLS, this is the name that each server's certificate must have. */
  static getDefaultAuthority({ path }: grpc.experimental.GrpcUri): string {
    return path.slice(0, path.indexOf(","));
  }

  updateResolution(): void {
    if (this.told) return;
    this.told = true;
    const endpoints = this.target.path.split(",").map((server) => {
      const { host = "", port = 0 } = grpc.experimental.splitHostPort(server) ?? {};
      return { addresses: [{ host, port }] };
    });
    process.nextTick(() => this.listener(grpc.experimental.statusOrFromValue(endpoints), {}, null, ""));
  }

  destroy(): void {
    this.told = false;
  }
}

grpc.experimental.registerResolver(SCHEME, ListResolver);
