import { STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";

const FILE_REQUEST = /^(?:GET|HEAD) (\/files\/[ -~\x80-\xff]*) HTTP\/1\.[01]\r\n/;
const STATUSES: Record<string, number> = { HPE_HEADER_OVERFLOW: 431, ERR_HTTP_REQUEST_TIMEOUT: 408 };

/**
 * Answers a request that Node.js cannot parse. EMF sends the spaces and the other characters than ASCII in a file's URL
 * as they are, also when it follows a link. Such a request is redirected to the encoded URL.
 */
export function answerMalformed(error: NodeJS.ErrnoException & { rawPacket?: Buffer }, socket: Duplex): void {
  const [, url = ""] = FILE_REQUEST.exec(error.rawPacket?.toString("latin1") ?? "") ?? [];
  const encoded = url.replace(/[^!-~]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  const status = encoded === url ? (STATUSES[error.code ?? ""] ?? 400) : 307;
  const location = status === 307 ? `Location: ${encoded}\r\n` : "";
  if (socket.writable) {
    socket.write(
      `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${location}Content-Length: 0\r\nConnection: close\r\n\r\n`,
    );
  }
  socket.destroy();
}
