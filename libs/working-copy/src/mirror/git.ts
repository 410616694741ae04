/** Runs git in one repository, and never in another that the environment or a folder above it names. */
import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { OrreryError } from "@orrery/protocol";

/** The folder in a git directory that has the mirror's state and lock. */
const OWN_FOLDER = "orrery-mirror";
/** Git sets these for its hooks, from which the mirror may be started. */
const REDIRECTIONS = /^GIT_(DIR|WORK_TREE|COMMON_DIR|INDEX_FILE|NAMESPACE|QUARANTINE_PATH|\w*OBJECT_DIRECTOR\w+)$/;

export interface GitProcess {
  readonly child: ChildProcessWithoutNullStreams;
  /** Resolves once git has ended, with its error if it has failed. */
  readonly ended: Promise<OrreryError | undefined>;
}

export class Git {
  constructor(readonly folder: string) {}

  /** Whether the folder itself is a repository, or the top of a working tree. */
  get exists(): boolean {
    const has = (name: string): boolean => existsSync(join(this.folder, name));
    return has(".git") || ["HEAD", "objects", "refs"].every(has);
  }

  /** Makes a new or empty folder a repository, which is bare unless the folder is called `.git`. */
  async create(): Promise<void> {
    const { folder } = this;
    await new Git(process.cwd()).run("version");
    // The mirror's own folder comes first, so it marks a creation that was interrupted.
    const isFree = (names: string[]): boolean => names.length === 0 || names.includes(OWN_FOLDER);
    if (existsSync(folder) && !(statSync(folder).isDirectory() && isFree(readdirSync(folder)))) {
      const message = `${folder} is neither a git repository nor an empty folder. Give a new folder.`;
      throw new OrreryError("ALREADY_EXISTS", message);
    }
    mkdirSync(join(folder, OWN_FOLDER), { recursive: true });
    if (basename(folder) === ".git") await new Git(dirname(folder)).run("init", "--quiet");
    else await this.run("init", "--quiet", "--bare");
  }

  /** All working trees of a repository share this folder. */
  async ownFolder(): Promise<string> {
    return join((await this.run("rev-parse", "--path-format=absolute", "--git-common-dir")).trimEnd(), OWN_FOLDER);
  }

  start(...args: string[]): GitProcess {
    const inherited = Object.entries(process.env).filter(([name]) => !REDIRECTIONS.test(name));
    const env = { ...Object.fromEntries(inherited), GIT_CEILING_DIRECTORIES: dirname(this.folder) };
    const child = spawn("git", ["-C", this.folder, ...args], { env });
    // A write fails only because git has ended, and `ended` says why.
    child.stdin.on("error", () => undefined);
    const complaint = text(child.stderr).catch(() => "");
    const ended = new Promise<OrreryError | undefined>((resolve) => {
      child.once("error", (cause) => {
        const message = `A mirror needs git, which cannot be started (${cause.message}). Install it, and put it on the PATH.`;
        resolve(new OrreryError("FAILED_PRECONDITION", message, { cause }));
      });
      child.once("close", (status, signal) => {
        const failure = (said: string): OrreryError =>
          new OrreryError("FAILED_PRECONDITION", `git failed in ${this.folder}: ${said.trim() || (signal ?? status)}`);
        resolve(status === 0 ? undefined : complaint.then(failure));
      });
    });
    return { child, ended };
  }

  run(...args: string[]): Promise<string> {
    return this.pipe("", ...args);
  }

  async pipe(input: string, ...args: string[]): Promise<string> {
    const { child, ended } = this.start(...args);
    child.stdin.end(input);
    const [output, failure] = await Promise.all([text(child.stdout).catch(() => ""), ended]);
    if (failure) throw failure;
    return output;
  }
}
