import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { connectOperator } from "orrery";
import { startEmbeddedPostgres } from "../../libs/cli/src/embedded/postgres.js";
import type { EmbeddedServer } from "../../libs/cli/src/embedded/server-process.js";

const TOKEN = randomUUID();

interface Services {
  readonly url: string;
  stop(): Promise<void>;
}

/** The built `orrery up`, on a PostgreSQL that the baselines share and that outlasts a restart of the services. */
export class Product implements AsyncDisposable {
  private repositories = 0;

  private constructor(
    private readonly folder: string,
    private readonly postgres: EmbeddedServer,
    private services: Services,
  ) {}

  static async start(): Promise<Product> {
    const folder = mkdtempSync(join(tmpdir(), "orrery-bench-"));
    let postgres: EmbeddedServer | undefined;
    try {
      postgres = await startEmbeddedPostgres(folder);
      return new Product(folder, postgres, await up(folder, postgres.url, "0"));
    } catch (error) {
      await postgres?.stop();
      rmSync(folder, { recursive: true });
      throw error;
    }
  }

  get postgresUrl(): string {
    return this.postgres.url;
  }

  /** Gives its URL. */
  async createRepository(): Promise<string> {
    const name = `bench${++this.repositories}`;
    const operator = connectOperator(this.services.url, TOKEN);
    await operator.createRepository(name).finally(() => operator.close());
    return new URL(name, this.services.url).href;
  }

  async restart(): Promise<void> {
    await this.services.stop();
    this.services = await up(this.folder, this.postgresUrl, new URL(this.services.url).port);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.services.stop();
    await this.postgres.stop();
    rmSync(this.folder, { recursive: true });
  }
}

async function up(folder: string, postgresUrl: string, port: string): Promise<Services> {
  const args = ["dist/cli.js", "up", "--data", join(folder, "up"), "--postgres", postgresUrl, "--port", port];
  const env = { ...process.env, ORRERY_OPERATOR_TOKEN: TOKEN };
  const child = spawn(process.execPath, args, { env, stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "exit");
  const stop = async (): Promise<void> => {
    child.kill();
    await exited;
  };
  for await (const line of createInterface(child.stdout)) {
    if (line.startsWith("ready ")) return { url: line.slice("ready ".length), stop };
  }
  throw new Error("orrery up ended before it was ready.");
}
