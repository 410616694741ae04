import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runningPid } from "../../libs/cli/src/disk/pid-file.js";
import { cliPath, run, startUntilReady, temporaryFolder } from "../harness/index.js";

const BOOK = "/demo/city.library#//@books.0";

test("DUR-2 DUR-3 a lock outlives kill -9 of everything and the loss of NATS's data", async () => {
  const data = temporaryFolder();
  const up = () => startUntilReady(process.execPath, [cliPath, "up", "--data", data, "--port", "0", "--example"]);
  let server = await up();
  const as = (user: string, ...args: string[]) =>
    run(process.execPath, [cliPath, ...args, "--url", server.address.replace("//", `//${user}@`)]);
  const { area } = JSON.parse((await as("ann", "lock", "/demo", "--recursive", "--json")).stdout);

  const pids = ["postgres", "nats"].map((name) => runningPid(join(data, `${name}.pid`)) as number);
  for (const pid of [server.pid, ...pids]) process.kill(pid, "SIGKILL");
  await server.exited;
  expect(existsSync(join(data, "nats"))).toBe(true);
  rmSync(join(data, "nats"), { recursive: true, maxRetries: 5 });
  server = await up();

  const refused = await as("bob", "set", BOOK, "pages=1");
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining("ann has had the write lock") });
  expect((await as("ann", "set", BOOK, "pages=2", "--area", area)).status).toBe(0);
  expect(JSON.parse((await as("bob", "locks", "--json")).stdout)).toContainEqual(
    expect.objectContaining({ user: "ann", type: "write", area }),
  );
});
