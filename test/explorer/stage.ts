/** One installation, explorer and browser for a file's tests, and the gestures that they share. */
import { join } from "node:path";
import { connect, meta, type Session } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { startExplorer, type ExplorerOptions } from "@orrery/explorer";
import { createLogger } from "@orrery/runtime";
import type { Browser, Locator, Page } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { packageRoot } from "../../libs/cli/src/disk/package-root.js";
import { startOrrery, type Orrery } from "../harness/index.js";
import { launchBrowser } from "./browser.js";

export const EXAMPLE = ["library.ecore", "city.library"].map((name) =>
  join(packageRoot(), "examples", "library", name),
);
export const MODEL = "/demo/city.library";

type Explorer = Awaited<ReturnType<typeof startExplorer>>;

export function startExplorerFor(orrery: Orrery, options: Partial<ExplorerOptions> = {}): Promise<Explorer> {
  const assets = join(packageRoot(), "dist", "explorer");
  const logger = createLogger("test", "error");
  return startExplorer({ host: "127.0.0.1", explorerPort: 0, serverUrl: orrery.url, assets, logger, ...options });
}

/** A repository with the example in it. */
export interface Library {
  url: string;
  session: Session;
  /** By title or name. */
  ids: Record<string, string>;
  /** As committed. */
  read(name: string, feature: string, branch?: string): Promise<unknown>;
  change(name: string, values: Record<string, unknown>, branch?: string): Promise<void>;
}

interface Visit {
  user?: string;
  password?: string;
  /** Stands for an earlier login. */
  token?: string;
  object?: string | undefined;
}

export class Stage {
  private constructor(
    readonly orrery: Orrery,
    private readonly browser: Browser,
    private explorer: Explorer,
  ) {}

  static async start(): Promise<Stage> {
    const [orrery, browser] = await Promise.all([startOrrery(), launchBrowser()]);
    return new Stage(orrery, browser, await startExplorerFor(orrery));
  }

  async stop(): Promise<void> {
    await this.browser.close();
    await this.explorer.stop();
    await this.orrery.stop();
  }

  async whileExplorerIsDown(meanwhile: () => Promise<void>): Promise<void> {
    await this.explorer.stop();
    try {
      await meanwhile();
    } finally {
      this.explorer = await startExplorerFor(this.orrery, { explorerPort: this.explorer.port });
    }
  }

  async library(): Promise<Library> {
    const url = await this.orrery.createRepository();
    const session = await connect(url, { user: "founder" });
    onTestFinished(() => session.close());
    await importFiles(session, {
      metamodels: [EXAMPLE[0]],
      files: [EXAMPLE[1]],
      to: "/demo",
      comment: "Open the library",
    });
    const objects = await (await session.openView()).query.instances("EObject");
    const ids = Object.fromEntries(objects.map((x) => [(x.title ?? x.name) as string, meta(x).id as string]));
    return {
      url,
      session,
      ids,
      async read(name, feature, branch) {
        await using view = await session.openView({ branch });
        const value: unknown = (await view.getObject(ids[name]))[feature];
        return Array.isArray(value) ? [...value] : value;
      },
      async change(name, values, branch) {
        await using tx = await session.openTransaction({ branch });
        Object.assign(await tx.getObject(ids[name]), values);
        await tx.commit({ comment: `Change ${name}` });
      },
    };
  }

  /** In a browser profile of its own. The test fails if the page throws, breaks its policy or asks another server. */
  async visit(url: string, { user, password = "", token, object }: Visit = {}): Promise<Page> {
    const origin = `http://127.0.0.1:${this.explorer.port}`;
    const repository = new URL(url).pathname.slice(1);
    const context = await this.browser.newContext();
    context.setDefaultTimeout(90_000);
    const faults: string[] = [];
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    if (user) {
      const headers = { origin, "orrery-repository": repository };
      await context.request.post(`${origin}/api/login`, { headers, data: { user, password } });
    }
    if (token)
      await context.addCookies([{ name: `orrery-${repository}`, value: `token=${token}`, url: `${origin}/api/` }]);
    const page = await context.newPage();
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
    page.on("request", (request) => request.url().includes(origin) || faults.push(request.url()));
    await page.goto(`${origin}/?repository=${repository}#model${object ? `?object=${object}` : ""}`);
    return page;
  }
}

export const field = (page: Page, name: string): Locator => page.getByRole("textbox", { name, exact: true });
export const row = (page: Page, name: string): Locator => page.getByRole("treeitem", { name });
export const property = (page: Page, name: string): Locator => page.getByRole("group", { name, exact: true });

export function press(within: Page | Locator, name: string | RegExp): Promise<void> {
  return within.getByRole("button", { name, exact: true }).click();
}

export function open(page: Page, name: string): Promise<void> {
  return page.getByRole("link", { name, exact: true }).click();
}

export async function type(page: Page, name: string, text: string): Promise<void> {
  await field(page, name).fill(text);
  await field(page, name).press("Enter");
}

export function shows(page: Page, name: string, text: string): Promise<void> {
  return expect.poll(() => field(page, name).inputValue()).toBe(text);
}

export async function commit(page: Page, comment?: string): Promise<void> {
  if (comment) await field(page, "Comment").fill(comment);
  await press(page, "Commit");
  await page.getByRole("form", { name: "Uncommitted edits" }).waitFor({ state: "detached" });
}

/** Opens the part of an address after the `#`. */
export async function goTo(page: Page, route: string): Promise<void> {
  await page.goto(`${page.url().split("#")[0]}#${route}`);
}

/** Starts to record the server's answers, and returns a function that gives them as one text. */
export function receivedBy(page: Page): () => Promise<string> {
  const bodies: Promise<string>[] = [];
  page.on("requestfinished", (request) => {
    if (request.url().includes("/api/"))
      bodies.push(
        request
          .response()
          .then((response) => response?.text() ?? "")
          .catch(() => ""),
      );
  });
  return async () => (await Promise.all(bodies)).join("\n");
}
