/**
 * The only file that reaches into postgres.js, which is why package.json pins its version. The driver has no public
 * way to run a statement on each new connection before the pool uses it, or to fail a connection's statements at once.
 * Its `open` option, which replaces the function that makes a connection, allows both.
 */
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

/** A connection that has logged in, and that the pool has not used yet. */
export interface Opened {
  readonly socket: DriverSocket;
  /** The settings that the server has reported. */
  readonly parameters: Record<string, string>;
}

export interface DriverSocket {
  readonly closed: boolean;
  ondata: (bytes: Buffer) => void;
  onclose: (error?: Error) => void;
  write(bytes: Buffer): void;
  destroy(): void;
}

/** The arguments that the pool passes to its `open` option. */
export type OpenArguments = [options: unknown, signal: { aborted: boolean }, firstHost: number];

interface Driver {
  open(...given: OpenArguments): Promise<Opened>;
  Query(text: string): Buffer;
  Frames(onFrame: (type: number, bytes: Buffer, start: number, end: number) => void): { push(bytes: Buffer): void };
  error(bytes: Buffer, start: number, end: number): { code: string; message: string };
}

const ROW_DESCRIPTION = "T".charCodeAt(0);
const DATA_ROW = "D".charCodeAt(0);
const ERROR_RESPONSE = "E".charCodeAt(0);
const READY_FOR_QUERY = "Z".charCodeAt(0);
/**
 * The offset of a row's first value, which follows the message's type and length, the number of columns and the value's
 * length.
 */
const FIRST_VALUE = 11;

let driver: Promise<Driver> | undefined;

function loadDriver(): Promise<Driver> {
  driver ??= (async () => {
    const entry = pathToFileURL(createRequire(import.meta.url).resolve("postgres"));
    const load = (file: string): Promise<object> => import(new URL(file, entry).href) as Promise<object>;
    return { ...(await load("startup.js")), ...(await load("protocol.js")) } as Driver;
  })();
  return driver;
}

/** Connects and logs in as the driver does by default. */
export async function openConnection(...given: OpenArguments): Promise<Opened> {
  return (await loadDriver()).open(...given);
}

/** Runs statements on a connection that the pool has not seen. Returns the last one's single text, or "" for no row. */
export async function runFirst({ socket }: Opened, statements: string, timeoutMs: number): Promise<string> {
  const protocol = await loadDriver();
  const { ondata, onclose } = socket;
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise<string>((resolve, reject) => {
      const fail = (code: string, message: string): void => reject(Object.assign(new Error(message), { code }));
      let value = "";
      const frames = protocol.Frames((type, bytes, start, end) => {
        if (type === ROW_DESCRIPTION) value = "";
        if (type === DATA_ROW) value = bytes.toString("utf8", start + FIRST_VALUE, end);
        if (type === READY_FOR_QUERY) resolve(value);
        if (type !== ERROR_RESPONSE) return;
        const { code, message } = protocol.error(bytes, start, end);
        fail(code, message);
      });
      // The socket reads into one buffer again and again.
      socket.ondata = (bytes) => frames.push(Buffer.from(bytes));
      socket.onclose = () => fail("CONNECTION_CLOSED", "the server closed a new connection");
      timer = setTimeout(fail, timeoutMs, "CONNECT_TIMEOUT", "the server does not answer");
      socket.write(protocol.Query(statements));
    });
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    clearTimeout(timer);
    Object.assign(socket, { ondata, onclose });
  }
}

/** Fails the statements under way as if the connection were lost, even those whose answer is being read right now. */
export function sever(socket: DriverSocket): void {
  socket.onclose();
  socket.destroy();
}
