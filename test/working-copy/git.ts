/** Reads what a mirror has written, with git itself. */
import { execFile, spawnSync } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { temporaryFolder } from "../harness/index.js";

export const hasGit = spawnSync("git", ["--version"]).status === 0;

export class GitRepository {
  constructor(readonly gitDir = join(temporaryFolder(), "mirror.git")) {}

  async bytes(...args: string[]): Promise<Buffer> {
    const settings = ["-c", "user.name=Dee", "-c", "user.email=dee@example.org", "-c", "commit.gpgsign=false"];
    const options = { encoding: "buffer", maxBuffer: Infinity } as const;
    return (await promisify(execFile)("git", ["-C", this.gitDir, ...settings, ...args], options)).stdout;
  }

  async lines(...args: string[]): Promise<string[]> {
    return (await this.bytes(...args)).toString().split("\n").filter(Boolean);
  }

  /** The ids of the branches and tags, by their names without `refs/`. */
  async refs(): Promise<Record<string, string>> {
    const format = "--format=%(refname:lstrip=1) %(objectname)";
    const lines = await this.lines("for-each-ref", format, "refs/heads", "refs/tags");
    return Object.fromEntries(lines.map((line) => line.split(" ") as [string, string]));
  }

  /** The first lines of the comments, newest first. */
  subjects(...range: string[]): Promise<string[]> {
    return this.lines("log", "--format=%s", ...range, "--");
  }

  /** The bytes of a commit's files as Latin-1, by path. */
  async files(commit: string): Promise<Record<string, string>> {
    const entries = (await this.bytes("ls-tree", "-r", "-z", commit)).toString().split("\0").filter(Boolean);
    const files: Record<string, string> = {};
    for (const entry of entries) {
      const [, id = "", path = ""] = /^\d+ blob (\w+)\t(.*)$/s.exec(entry) ?? [];
      files[path] = (await this.bytes("cat-file", "blob", id)).toString("latin1");
    }
    return files;
  }
}
