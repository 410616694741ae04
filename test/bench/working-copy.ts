/** Working copies, through the built command, so that each time includes the start of Node.js. */
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import type { AddressInfo, Server } from "node:net";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { connect } from "orrery";
import { PACKAGE } from "./model.js";
import type { Product } from "./product.js";
import { startProxy } from "./proxy.js";
import { median, secondsSince, type Workload } from "./workload.js";

const FILES = 10;
const CONTAINER_SIZE = 1000;

/** Returns the seconds that a program takes, and what it prints. */
async function timed(folder: string, program: string, ...args: string[]): Promise<{ seconds: number; out: string }> {
  const start = performance.now();
  const { stdout } = await promisify(execFile)(program, args, { cwd: folder });
  return { seconds: secondsSince(start), out: stdout };
}

function orrery(folder: string, ...args: string[]): ReturnType<typeof timed> {
  return timed(folder, process.execPath, resolve("dist/cli.js"), ...args);
}

/** Two working copies of one project. The first reaches the server through a proxy that counts what it sends. */
class Pair {
  private sentBytes = 0;
  private proxy: Server | undefined;
  readonly mine: string;
  private readonly theirs: string;

  constructor(product: Product) {
    this.mine = mkdtempSync(join(product.folder, "mine-"));
    this.theirs = mkdtempSync(join(product.folder, "theirs-"));
  }

  /** Commits the files that are in `mine`, and clones them. */
  async share(url: string, ...initOptions: string[]): Promise<void> {
    const proxied = new URL(url);
    this.proxy = await startProxy(Number(proxied.port), { onSent: (bytes) => (this.sentBytes += bytes) });
    proxied.port = String((this.proxy.address() as AddressInfo).port);
    await orrery(this.mine, "init", "--url", proxied.href, "--to", "/project", ...initOptions);
    await orrery(this.mine, "commit", "-m", "First version");
    await orrery(this.theirs, "clone", "--url", url, "/project", ".");
  }

  /** Edits a file, and times its commit and the pull that brings it to the other working copy. */
  async exchange(
    file: string,
    edit: (text: string) => string,
  ): Promise<{ commit: number; pull: number; sent: number }> {
    const before = readFileSync(join(this.mine, file), "utf8");
    const after = edit(before);
    assert.notEqual(after, before);
    writeFileSync(join(this.mine, file), after);
    this.sentBytes = 0;
    const commit = await orrery(this.mine, "commit", "-m", "One value");
    const sent = this.sentBytes;
    const pull = await orrery(this.theirs, "pull");
    assert(readFileSync(join(this.theirs, file), "utf8") === after, "The pulled file differs from the committed one.");
    return { commit: commit.seconds, pull: pull.seconds, sent };
  }

  close(): void {
    this.proxy?.close();
  }
}

function usualModel(containers: number): string {
  const lines = [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<xmi:XMI xmi:version="2.0" xmlns:xmi="http://www.omg.org/XMI" xmlns:bench="${PACKAGE.nsUri}">`,
  ];
  for (let container = 0; container < containers; container++) {
    lines.push("  <bench:Container>");
    for (let index = 0; index < CONTAINER_SIZE; index++) {
      const count = container * CONTAINER_SIZE + index + 1;
      const next = `/${container}/@items.${(index + 1) % CONTAINER_SIZE}`;
      lines.push(`    <items name="item ${count}" count="${count}" next="${next}"/>`);
    }
    lines.push("  </bench:Container>");
  }
  return `${lines.join("\n")}\n</xmi:XMI>\n`;
}

async function usualProject(product: Product, files: number, containers: number): Promise<Pair> {
  const url = await product.createRepository();
  await using session = await connect(url);
  await session.registerPackages([PACKAGE]);
  const pair = new Pair(product);
  const text = usualModel(containers);
  for (let file = 0; file < files; file++) writeFileSync(join(pair.mine, `part${file}.xmi`), text);
  await pair.share(url);
  return pair;
}

function ratioOfMedians(times: readonly number[], references: readonly number[]): number {
  return Number((median(times) / median(references)).toFixed(2));
}

/** Commits and pulls one changed value in a project of ten files, and in a project that has only that file. */
export const workingCopy: Workload = {
  unit: "s",
  async prepare(product, { containers }) {
    const alone = await usualProject(product, 1, containers);
    const project = await usualProject(product, FILES, containers);
    let serial = 0;
    const edit = (text: string): string => text.replace(/(name="item 1500" count=")-?\d+/, `$1${--serial}`);
    const none = (): number[] => [];
    const times = { commit: none(), pull: none(), status: none(), commitAlone: none(), pullAlone: none(), ls: none() };
    const details = { "commit-ratio": 0, "pull-ratio": 0, "status-to-ls": 0, "sent-bytes": 0 };
    return {
      details,
      async reference() {
        const { commit, pull } = await alone.exchange("part0.xmi", edit);
        times.commitAlone.push(commit);
        times.pullAlone.push(pull);
        return commit + pull;
      },
      async warmUp() {
        for (const pair of [alone, project]) await pair.exchange("part0.xmi", edit);
      },
      async round() {
        const { commit, pull, sent } = await project.exchange("part0.xmi", edit);
        const status = await orrery(project.mine, "status", "--json");
        assert.deepEqual((JSON.parse(status.out) as { files: unknown }).files, []);
        times.commit.push(commit);
        times.pull.push(pull);
        times.status.push(status.seconds);
        times.ls.push((await orrery(project.mine, "ls")).seconds);
        details["commit-ratio"] = ratioOfMedians(times.commit, times.commitAlone);
        details["pull-ratio"] = ratioOfMedians(times.pull, times.pullAlone);
        details["status-to-ls"] = ratioOfMedians(times.status, times.ls);
        details["sent-bytes"] = sent;
        return commit + pull;
      },
      async finish() {
        for (const pair of [alone, project]) pair.close();
      },
    };
  },
};

/**
 * The slower of committing and pulling one changed cell of a truth table, compared with EMF's load and save of the file.
 * `table` is a folder with `model` and `metamodel` in it, and `emfCheck` is the program that runs EMF.
 */
export function workingCopyAgainstEmf(table: string, emfCheck: string): Workload {
  return {
    unit: "s",
    async prepare(product) {
      const pair = new Pair(product);
      cpSync(join(table, "model"), pair.mine, { recursive: true });
      const [file = ""] = readdirSync(pair.mine);
      await pair.share(await product.createRepository(), "--metamodel", join(table, "metamodel"));
      const edit = (text: string): string => {
        const middle = text.length >> 1;
        return text.slice(0, middle) + text.slice(middle).replace("<cells port=", '<cells value="true" port=');
      };
      const details = { commit: 0, pull: 0 };
      return {
        details,
        async reference() {
          const out = mkdtempSync(join(product.folder, "emf-"));
          return (await timed(out, emfCheck, "resave", table, out)).seconds;
        },
        async round() {
          const { commit, pull } = await pair.exchange(file, edit);
          details.commit = Number(commit.toFixed(2));
          details.pull = Number(pull.toFixed(2));
          return Math.max(commit, pull);
        },
        finish: async () => pair.close(),
      };
    },
  };
}
