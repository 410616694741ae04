import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import type * as Package from "@orrery/sdk";
import { expect } from "vitest";
import { run } from "../harness/index.js";
import { spawnUntilReady } from "../harness/process.js";

/** Code that is given a release's SDK may use only what that release has. */
export type Sdk = typeof Package;

export const OPERATOR_TOKEN = "the-operator-token-of-these-tests";

export interface RunningServer {
  urlOf(repository: string): string;
  stop(): Promise<void>;
}

/** One built version of Orrery, as a user has it: a release, or today's. */
export class Product {
  readonly sdk: Sdk;
  private readonly cli: string;

  constructor(readonly root: string) {
    // Node.js loads it, not the test runner, so it finds its own dependencies.
    this.sdk = createRequire(import.meta.url)(join(root, "dist/index.js"));
    this.cli = join(root, "dist/cli.js");
  }

  /** Runs a command that must succeed, and gives what it prints with `--json`. */
  async command(url: string, ...args: string[]) {
    const env = { ...process.env, ORRERY_URL: url, ORRERY_OPERATOR_TOKEN: OPERATOR_TOKEN };
    const { status, stdout, stderr } = await run(process.execPath, [this.cli, ...args, "--json"], { env });
    expect(status, `orrery ${args.join(" ")}: ${stderr}`).toBe(0);
    return JSON.parse(stdout);
  }

  async operate<Result>(url: string, work: (operator: Client.Operator) => Promise<Result>): Promise<Result> {
    const operator = this.sdk.connectOperator(url, OPERATOR_TOKEN);
    try {
      return await work(operator);
    } finally {
      operator.close();
    }
  }

  /** Runs `orrery up` on a data folder. */
  async up(data: string): Promise<RunningServer> {
    const env = { ...process.env, ORRERY_OPERATOR_TOKEN: OPERATOR_TOKEN };
    const server = spawnUntilReady(process.execPath, [this.cli, "up", "--data", data, "--port", "0"], { env });
    const { host } = new URL(await server.ready);
    return {
      urlOf: (repository) => `orrery://${host}/${repository}`,
      stop: async () => void (await server.kill("SIGTERM")),
    };
  }
}

export const today = new Product(resolve("."));
