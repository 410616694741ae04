/**
 * Writes blobs and commits through `git fast-import`. Users' text enters the stream only as counted data, as a quoted
 * path, or as a name without the characters that could end it, so it is never read as a command.
 */
import { createInterface } from "node:readline";
import { OrreryError } from "@orrery/protocol";
import type { Git, GitProcess } from "./git.js";

export interface GitCommit {
  readonly user: string;
  /** In milliseconds since 1970. */
  readonly time: number;
  readonly message: string;
  readonly parents: readonly string[];
  /** The ids of the blobs of all files, by path. */
  readonly files: ReadonlyMap<string, string>;
}

export class FastImport {
  private readonly git: GitProcess;
  private readonly answers: AsyncIterator<string>;
  /** Git knows a commit of this stream only by its mark, until it is flushed. Blobs take turns with the mark 1. */
  private readonly marks = new Map<string, string>();

  constructor(git: Git) {
    // Where git ignores letter case, it would join two files whose names differ in nothing else.
    this.git = git.start("-c", "core.ignorecase=false", "fast-import", "--quiet", "--force", "--done");
    this.answers = createInterface({ input: this.git.child.stdout })[Symbol.asyncIterator]();
  }

  /** Returns the id of the blob. Only one chunk is in memory at a time. */
  async blob(size: number, chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): Promise<string> {
    await this.send(`blob\nmark :1\ndata ${size}\n`);
    let left = size;
    for await (const chunk of chunks) {
      left -= chunk.length;
      if (left < 0) break;
      await this.send(chunk);
    }
    if (left !== 0) throw new OrreryError("INTERNAL", `The content of a file does not have its ${size} bytes.`);
    return this.ask("\nget-mark :1\n");
  }

  /** Returns the id of the commit. The ref is moved to it by `flush` or `finish`. */
  async commit(ref: string, { user, time, message, parents, files }: GitCommit): Promise<string> {
    const text = message.replaceAll("\0", "\ufffd");
    const mark = `:${this.marks.size + 2}`;
    const lines = [
      `reset ${ref}`,
      `commit ${ref}`,
      `mark ${mark}`,
      `committer ${identityOf(user)} ${Math.floor(time / 1000)} +0000`,
      `data ${Buffer.byteLength(text)}`,
      text,
      ...parents.map((id, index) => `${index === 0 ? "from" : "merge"} ${this.marks.get(id) ?? id}`),
      "deleteall",
      ...[...files].map(([path, id]) => `M 100644 ${id} ${quoted(path)}`),
    ];
    const id = await this.ask(`${lines.join("\n")}\n\nget-mark ${mark}\n`);
    this.marks.set(id, mark);
    return id;
  }

  /** Returns the id of the blob that a commit has at a path. */
  async blobAt(commit: string, path: string): Promise<string | undefined> {
    const entry = await this.ask(`ls ${this.marks.get(commit) ?? commit} ${quoted(path)}\n`);
    return /^\d+ blob (\w+)\t/.exec(entry)?.[1];
  }

  /** Resolves once all that was sent is in the repository. */
  async flush(): Promise<void> {
    await this.ask("checkpoint\nprogress flushed\n");
  }

  async finish(): Promise<void> {
    this.git.child.stdin.end("done\n");
    const failure = await this.git.ended;
    if (failure) throw failure;
  }

  /** Drops what was sent since the last flush. */
  async abandon(): Promise<void> {
    this.git.child.kill();
    await this.git.ended;
  }

  private async send(data: string | Uint8Array): Promise<void> {
    const failure = await new Promise((resolve) => this.git.child.stdin.write(data, resolve));
    if (failure) await this.fail();
  }

  private async ask(command: string): Promise<string> {
    await this.send(command);
    const answer = await this.answers.next();
    return answer.done ? this.fail() : answer.value;
  }

  private async fail(): Promise<never> {
    throw (await this.git.ended) ?? new OrreryError("INTERNAL", "git fast-import has ended too early.");
  }
}

/** Orrery knows a user's address only if it is the user's name. */
function identityOf(user: string): string {
  const name = user.replace(/[<>\p{Cc}]/gu, "_").trim() || "unknown";
  return `${name} <${/^[^\s@]+@[^\s@]+$/.test(name) ? name : ""}>`;
}

function quoted(path: string): string {
  const octal = (byte: number): string => `\\${byte.toString(8).padStart(3, "0")}`;
  return `"${path.replace(/["\\\p{Cc}]/gu, (character) => [...Buffer.from(character)].map(octal).join(""))}"`;
}
