/** Explains the failure of a call for which no Orrery server has sent an error. */
import * as grpc from "@grpc/grpc-js";
import { OrreryError } from "@orrery/protocol";

const PROXY_MANUAL = 'See "Behind a proxy" in docs/deployment.md.';

/** No Orrery server answered. This differs from a server that answers that it is unavailable. */
export class Unreachable extends OrreryError {
  constructor(message: string, cause?: unknown) {
    super("UNAVAILABLE", message, { cause });
  }
}

export class TooLargeForProxy extends OrreryError {
  constructor(server: string, cause: unknown) {
    const message =
      `The proxy at ${server} refuses a request of this size (HTTP 413). Have its limit lifted, in nginx with ` +
      `"client_max_body_size 0", or send less at a time. ${PROXY_MANUAL}`;
    super("LIMIT_EXCEEDED", message, { cause });
  }
}

export function noAnswer(server: string, reason: string, cause?: unknown): Unreachable {
  const message = `No Orrery server answers at ${server} (${reason}). Start one with "orrery up", or check the URL.`;
  return new Unreachable(message, cause);
}

/** Converts a status without Orrery's error trailer, which comes from the transport itself or from a proxy. */
export function transportFailure(server: string, cause: grpc.ServiceError): OrreryError {
  const { code, details } = cause;
  if (code === grpc.status.RESOURCE_EXHAUSTED) {
    return new OrreryError("LIMIT_EXCEEDED", `The request is too large: ${details}. Send less at a time.`);
  }
  if (code === grpc.status.UNIMPLEMENTED) {
    const message = `The server at ${server} does not know this call. Check the URL and the server's version.`;
    return new OrreryError("FAILED_PRECONDITION", message, { cause });
  }
  const untrusted = /Error: ([^.]*(certificate|altnames)[^.]*)/i.exec(details)?.[1];
  if (untrusted) {
    const message = `The server at ${server} cannot be trusted (${untrusted}). Check the URL and ORRERY_CA_FILE.`;
    return new OrreryError("FAILED_PRECONDITION", message, { cause });
  }
  // grpc-js gives the HTTP status only in this text.
  const httpStatus = Number(/^Received HTTP status code (\d+)/.exec(details)?.[1] ?? 200);
  if (httpStatus !== 200) return proxyFailure(server, httpStatus, cause);
  return noAnswer(server, /\bE[A-Z]{4,}\b/.exec(details)?.[0] ?? details, cause);
}

/** An Orrery server always answers with HTTP 200, so any other status comes from something in front of it. */
function proxyFailure(server: string, httpStatus: number, cause: unknown): OrreryError {
  if (httpStatus === 413) return new TooLargeForProxy(server, cause);
  const unreachable = (problem: string, cure: string): Unreachable =>
    new Unreachable(`The proxy at ${server} ${problem} (HTTP ${httpStatus}). ${cure} ${PROXY_MANUAL}`, cause);
  if (httpStatus === 408 || httpStatus === 504) {
    return unreachable("gave up waiting", "Check that the server behind it runs, and raise the proxy's timeouts.");
  }
  if (httpStatus >= 500) return unreachable("got no answer from Orrery", "Check that the server behind it runs.");
  return unreachable("did not pass the call on", "Check the URL and the proxy's rules.");
}
