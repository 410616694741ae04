import type { Failure, Problem } from "../../src/api.js";

export const repository = new URLSearchParams(location.search).get("repository") ?? "main";

/** An error from the server. The code `OFFLINE` means that there was no answer at all. */
export class ServerError extends Error {
  readonly code: string;
  readonly problems: readonly Problem[];

  constructor({ code, message, problems = [] }: Failure) {
    super(message);
    this.code = code;
    this.problems = problems;
  }
}

const OFFLINE: Failure = {
  code: "OFFLINE",
  message: "The explorer's server does not answer. Try again when it is back.",
};

export function codeOf(error: unknown): string {
  return error instanceof ServerError ? error.code : "";
}

/** Whether the same request may succeed later. */
export function isOutage(error: unknown): boolean {
  return ["OFFLINE", "UNAVAILABLE"].includes(codeOf(error));
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export interface PostOptions extends Pick<RequestInit, "signal" | "keepalive"> {
  /** The id of the tab's session on the server. */
  workspace?: string | undefined;
  /** By default, this is the repository that the page's address names. */
  repository?: string;
}

/** Returns the body of the answer, which is a Blob for a download and parsed JSON otherwise. */
export async function post(
  name: string,
  request: object,
  { workspace = "", repository: about = repository, ...init }: PostOptions = {},
): Promise<unknown> {
  const headers = { "orrery-repository": encodeURIComponent(about), "orrery-workspace": workspace };
  const body = request instanceof FormData ? request : JSON.stringify(request);
  let failure: Failure;
  try {
    const response = await fetch(`/api/${name}`, { ...init, method: "POST", headers, body });
    if (response.ok) return await (response.headers.has("content-disposition") ? response.blob() : response.json());
    failure = (await response.json()) as Failure;
  } catch (error) {
    if (init.signal?.aborted) throw error;
    // An answer that is not JSON comes from a proxy that cannot reach the server.
    failure = OFFLINE;
  }
  throw new ServerError(failure);
}
