import type { SpawnOptions } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { run, startUntilReady, unless } from "../harness/index.js";

const TIMEOUT_MS = 600_000;
const NOBODY = { uid: 65534, gid: 65534 };
const isRoot = process.getuid?.() === 0;

const PROGRAM = `import { connect, type Session } from "orrery";

const session: Session = await connect(process.argv[2]);
const view = await session.openView();
console.log((await view.getResource("/town/city.library")).path);
// @ts-expect-error The types are real ones, not \`any\`.
void session.nothing;
// @ts-expect-error Internal members are left out.
void view.metamodel.evolved;
await session.close();
`;

async function succeed(command: string, args: string[], options: SpawnOptions): Promise<string> {
  const { status, stdout, stderr } = await run(command, args, options);
  expect(status, `${command} ${args.join(" ")}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

/** Starts the installed command, imports with it, and reads the result through the installed SDK. */
async function useInstallation(project: string, account?: typeof NOBODY): Promise<void> {
  const cwd = fs.mkdtempSync(join(project, "work-"));
  if (account) fs.chownSync(cwd, account.uid, account.gid);
  const options = { ...account, cwd };
  const node = join(project, "..", "node");
  const cli = join(project, "node_modules/.bin/orrery");
  const example = join(project, "node_modules/orrery/examples/library");
  const { address } = await startUntilReady(node, [cli, "up", "--port", "0"], options);
  const files = [join(example, "city.library"), "--metamodel", join(example, "library.ecore")];
  await succeed(node, [cli, "import", ...files, "--to", "/town", "--url", address], options);
  expect(await succeed(node, [join(project, "program.mjs"), address], options)).toBe("/town/city.library\n");
}

describe.skipIf(unless(process.env.ORRERY_TEST_PACKAGING, "takes minutes: set ORRERY_TEST_PACKAGING=1"))(
  "installed outside the checkout",
  { timeout: TIMEOUT_MS },
  () => {
    let folder: string;
    let clone: string;

    // A repository of the working tree's files, so that packing does not rebuild the dist/ that other tests run.
    beforeAll(async () => {
      folder = fs.mkdtempSync(join(tmpdir(), "orrery-packaging-"));
      fs.chmodSync(folder, 0o755);
      // This Node.js may lie where an ordinary user cannot reach it.
      if (isRoot) fs.copyFileSync(process.execPath, join(folder, "node"));
      else fs.symlinkSync(process.execPath, join(folder, "node"));
      clone = join(folder, "clone");
      const files = await succeed("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {});
      for (const file of files.split("\0").filter(fs.existsSync)) fs.cpSync(file, join(clone, file));
      const commit = ["-c", "user.name=Test", "-c", "user.email=test@example.org", "commit", "--message=Snapshot"];
      for (const args of [["init"], ["add", "."], commit]) await succeed("git", args, { cwd: clone });
    });
    afterAll(() => fs.rmSync(folder, { recursive: true, force: true }), TIMEOUT_MS);

    async function install(name: string, ...args: string[]): Promise<string> {
      const cwd = join(folder, name);
      fs.mkdirSync(cwd);
      fs.writeFileSync(join(cwd, "package.json"), "{}");
      await succeed("npm", ["install", "--prefer-offline", "--no-audit", ...args], { cwd });
      fs.writeFileSync(join(cwd, "program.mts"), PROGRAM);
      const tsc = resolve("node_modules/typescript/bin/tsc");
      await succeed(process.execPath, [tsc, "--strict", "--module", "nodenext", "program.mts"], { cwd });
      return cwd;
    }

    async function useAsEveryUser(project: string): Promise<void> {
      if (isRoot) await useInstallation(project, NOBODY);
      // As under /root: the user that runs PostgreSQL for root cannot enter.
      fs.chmodSync(project, 0o700);
      await useInstallation(project);
    }

    test("npm start, in a fresh clone", async () => {
      const args = ["start", "--", "--port", "0", "--data", join(folder, "data")];
      const { address } = await startUntilReady("npm", args, { cwd: clone });
      const listing = await succeed(process.execPath, ["dist/cli.js", "ls", "/demo", "--url", address], { cwd: clone });
      expect(listing).toContain("city.library");
    });

    test("from the tarball, without install scripts", async () => {
      await succeed("npm", ["pack", "--pack-destination", folder], { cwd: clone });
      const [tarball] = fs.readdirSync(folder).filter((file) => file.endsWith(".tgz"));
      await useAsEveryUser(await install("from-tarball", "--ignore-scripts", join(folder, tarball)));
    });

    test("from a git URL", async () => {
      await useAsEveryUser(await install("from-git", `git+file://${clone}`));
    });
  },
);
