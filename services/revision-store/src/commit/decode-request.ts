import { OrreryError } from "@orrery/protocol";

/** Decodes bytes that came from a caller, and reports a failure as the caller's mistake. */
export function decodeRequest<T>(decode: (bytes: Uint8Array) => T, bytes: Uint8Array): T {
  try {
    return decode(bytes);
  } catch (cause) {
    if (cause instanceof OrreryError) throw cause;
    const message = `The request is malformed (${OrreryError.from(cause).message}). Encode it as the proto files say.`;
    throw new OrreryError("INVALID_ARGUMENT", message, { cause });
  }
}
