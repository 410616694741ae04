import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connectOperator } from "orrery";
import { startEmbeddedPostgres } from "../../libs/cli/src/embedded/postgres.js";
import type { EmbeddedServer } from "../../libs/cli/src/embedded/server-process.js";
import { OPERATOR_TOKEN, runUntilReady, type Running } from "./processes.js";

/** The built `orrery up`, on a PostgreSQL that the baselines share and that outlasts a restart of the services. */
export class Product implements AsyncDisposable {
  private repositories = 0;

  private constructor(
    readonly folder: string,
    private readonly postgres: EmbeddedServer,
    private services: Running,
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

  get pid(): number {
    return this.services.pid;
  }

  /** Gives its URL. */
  async createRepository(): Promise<string> {
    const name = `bench${++this.repositories}`;
    const operator = connectOperator(this.services.address, OPERATOR_TOKEN);
    await operator.createRepository(name).finally(() => operator.close());
    return new URL(name, this.services.address).href;
  }

  async restart(): Promise<void> {
    await this.services.stop();
    this.services = await up(this.folder, this.postgresUrl, new URL(this.services.address).port);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.services.stop();
    await this.postgres.stop();
    rmSync(this.folder, { recursive: true });
  }
}

function up(folder: string, postgresUrl: string, port: string): Promise<Running> {
  return runUntilReady(["up", "--data", join(folder, "up"), "--postgres", postgresUrl, "--port", port]);
}
