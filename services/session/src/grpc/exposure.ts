/** The security requirements of a server that other machines can reach. */
import { createSecureContext } from "node:tls";
import * as grpc from "@grpc/grpc-js";
import { OrreryError } from "@orrery/protocol";

export interface Exposure {
  host: string;
  /** The certificate with its chain, and its key, in PEM. Give both or neither. */
  tlsCertificate?: string;
  tlsKey?: string;
  /** Unless these two are set, a host other than loopback accepts only TLS and serves only secured repositories. */
  allowPlainText?: boolean;
  allowUnsecured?: boolean;
}

function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1)$/i.test(host);
}

export function servesSecuredOnly({ host, allowUnsecured }: Exposure): boolean {
  return !isLoopback(host) && !allowUnsecured;
}

export function serverCredentials({
  host,
  tlsCertificate: cert,
  tlsKey: key,
  allowPlainText,
}: Exposure): grpc.ServerCredentials {
  if (cert === undefined && key === undefined) {
    if (isLoopback(host) || allowPlainText) return grpc.ServerCredentials.createInsecure();
    throw new OrreryError(
      "FAILED_PRECONDITION",
      `Other machines can reach ${host}, so connections to it must be encrypted. Set ORRERY_TLS_CERTIFICATE_FILE and ` +
        "ORRERY_TLS_KEY_FILE, or pass --allow-plain-text.",
    );
  }
  try {
    if (!cert || !key) throw new Error("one of them is missing");
    createSecureContext({ cert, key });
    return grpc.ServerCredentials.createSsl(null, [{ cert_chain: Buffer.from(cert), private_key: Buffer.from(key) }]);
  } catch (cause) {
    const message = `The TLS certificate and key cannot be used (${OrreryError.from(cause).message}). Give a pair in PEM.`;
    throw new OrreryError("INVALID_ARGUMENT", message);
  }
}
