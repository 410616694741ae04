import type { IncomingMessage, ServerResponse } from "node:http";
import { OrreryError } from "@orrery/protocol";
import { z } from "zod";

/**
 * The page sends a long body only for a long text. Many small values would take far more memory and time than their
 * bytes suggest.
 */
const MAX_VALUES = 20_000;
const MAX_PROBLEMS_SHOWN = 5;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const BEFORE_VALUE = new Set(Buffer.from("[{,"));

/** Returns the body's length, or undefined if the sender has not stated it. */
export function lengthOf({ headers }: IncomingMessage): number | undefined {
  return headers["content-length"] === undefined ? undefined : Number(headers["content-length"]);
}

export async function readJson<T>(request: IncomingMessage, schema: z.ZodType<T>, maxBytes: number): Promise<T> {
  const chunks: Buffer[] = [];
  const values = new ValueCounter();
  for await (const chunk of chunksOf(request, maxBytes)) {
    if (values.add(chunk) > MAX_VALUES) {
      throw new OrreryError("LIMIT_EXCEEDED", `A request has at most ${MAX_VALUES} values. Reload the page.`);
    }
    chunks.push(chunk);
  }
  let given: unknown;
  try {
    given = JSON.parse(Buffer.concat(chunks).toString());
  } catch (cause) {
    throw new OrreryError("INVALID_ARGUMENT", "The request is not JSON. Reload the page.", { cause });
  }
  return checked(given, schema);
}

/**
 * Reads a body of limited size. If the caller stops early the connection stays open, since a browser that is cut off
 * shows no answer.
 */
export async function* chunksOf(request: IncomingMessage, maxBytes: number): AsyncIterable<Buffer> {
  const limit = maxBytes < 2 ** 20 ? `${maxBytes >> 10} KB` : `${maxBytes >> 20} MB`;
  const tooLarge = (): OrreryError =>
    new OrreryError("LIMIT_EXCEEDED", `The explorer takes ${limit} in this request. Use the command line for more.`);
  if ((lengthOf(request) ?? 0) > maxBytes) throw tooLarge();
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > maxBytes) throw tooLarge();
    yield chunk;
  }
}

export function checked<T>(given: unknown, schema: z.ZodType<T>): T {
  const result = schema.safeParse(given);
  if (result.success) return result.data;
  const issues = result.error.issues.slice(0, MAX_PROBLEMS_SHOWN);
  throw new OrreryError("INVALID_ARGUMENT", `The request is not valid.\n${z.prettifyError({ issues })}`);
}

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
}

/** Counts the values in a JSON text as it arrives, without building them. */
class ValueCounter {
  private count = 0;
  private inString = false;
  private escaped = false;

  add(chunk: Buffer): number {
    for (const byte of chunk) {
      if (this.escaped) this.escaped = false;
      else if (byte === QUOTE) this.inString = !this.inString;
      else if (this.inString) this.escaped = byte === BACKSLASH;
      else if (BEFORE_VALUE.has(byte)) this.count++;
    }
    return this.count;
  }
}
