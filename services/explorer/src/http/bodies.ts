import type { IncomingMessage, ServerResponse } from "node:http";
import { OrreryError } from "@orrery/protocol";
import { z } from "zod";

const MEGABYTE = 1024 * 1024;
const MAX_JSON_MEGABYTES = 64;
const MAX_FORM_MEGABYTES = 256;

export async function readJson<T>(request: IncomingMessage, schema: z.ZodType<T>): Promise<T> {
  const body = await readBody(request, MAX_JSON_MEGABYTES);
  return checked(await body.json().catch(() => undefined), schema);
}

export async function readForm(request: IncomingMessage): Promise<FormData> {
  const body = await readBody(request, MAX_FORM_MEGABYTES);
  return body.formData().catch((cause: unknown) => {
    throw new OrreryError("INVALID_ARGUMENT", "The request is not a form. Reload the page.", { cause });
  });
}

export function checked<T>(given: unknown, schema: z.ZodType<T>): T {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  throw new OrreryError("INVALID_ARGUMENT", `The request is not valid.\n${z.prettifyError(result.error)}`);
}

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
}

async function readBody(request: IncomingMessage, megabytes: number): Promise<Response> {
  const chunks: Buffer[] = [];
  let size = 0;
  // The excess is read and dropped: a browser that is cut off shows no answer.
  for await (const chunk of request as AsyncIterable<Buffer>) {
    if ((size += chunk.length) <= megabytes * MEGABYTE) chunks.push(chunk);
  }
  if (size > megabytes * MEGABYTE) {
    throw new OrreryError(
      "LIMIT_EXCEEDED",
      `The explorer takes ${megabytes} MB at once. Use the command line for more.`,
    );
  }
  return new Response(Buffer.concat(chunks), { headers: { "content-type": request.headers["content-type"] ?? "" } });
}
