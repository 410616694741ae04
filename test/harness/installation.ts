import type { Operator } from "@orrery/client";
import { cliPath, run, type Outcome } from "./run.js";

/** What a test can do with running services, however they are hosted. */
export interface Installation {
  /** The URL of the repository `main`. */
  url: string;
  operatorToken: string;
  /** Creates an empty repository and returns its URL. */
  createRepository(): Promise<string>;
  operate<Result>(work: (operator: Operator) => Promise<Result>): Promise<Result>;
  cli(args: string[], options?: { url?: string }): Promise<Outcome>;
}

/** Creates the repository `main`. */
export async function installationAt(server: string, operatorToken: string): Promise<Installation> {
  // Loaded here, so that tests which need only servers do not pay for the whole system.
  const { connectOperator } = await import("@orrery/client");
  const operate: Installation["operate"] = async (work) => {
    const operator = connectOperator(`orrery://${server}`, operatorToken);
    try {
      return await work(operator);
    } finally {
      operator.close();
    }
  };
  const create = async (name: string): Promise<string> => {
    await operate((operator) => operator.createRepository(name));
    return `orrery://${server}/${name}`;
  };
  const url = await create("main");
  let repositories = 0;
  return {
    url,
    operatorToken,
    operate,
    createRepository: () => create(`test-${++repositories}`),
    cli: (args, options) =>
      run(process.execPath, [cliPath, ...args], {
        env: { ...process.env, ORRERY_URL: options?.url ?? url, ORRERY_OPERATOR_TOKEN: operatorToken },
      }),
  };
}
