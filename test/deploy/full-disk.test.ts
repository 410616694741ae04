/** `orrery up` on a small disk of its own, which is mounted where only that process sees it and goes with it. */
import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { appendFileSync, rmSync, statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect } from "@orrery/client";
import { describe, expect, test } from "vitest";
import { cliPath, run, startUntilReady, temporaryFolder, unless } from "../harness/index.js";

/** The arguments of `unshare` that run a command with a disk of this size at the folder. */
function onDisk(folder: string, size: string, ...command: string[]): string[] {
  return ["--mount", "sh", "-c", `mount -t tmpfs -o size=${size} tmpfs "$0" && exec "$@"`, folder, ...command];
}

const canMount = spawnSync("unshare", onDisk(tmpdir(), "1m", "true")).status === 0;
const up = (disk: string): string[] => [process.execPath, cliPath, "up", "--data", join(disk, "data"), "--port", "0"];

describe.skipIf(unless(canMount, "needs the right to mount a tmpfs"))("a full disk", () => {
  // They run out at a lock file, at a password or a log, and in the middle of making the database.
  test.each(["4k", "16k", "8m"])("of %s is named as the cause when up cannot start", async (size) => {
    const disk = temporaryFolder();
    const { status, stderr } = await run("unshare", onDisk(disk, size, ...up(disk)));
    expect(status).toBe(1);
    expect(stderr).toContain(`The disk that holds ${join(disk, "data")} is full. Free some space`);
  });

  test("is named by a commit and by status, and the commit is stored once there is room", async () => {
    const disk = temporaryFolder();
    const env = { ...process.env, ORRERY_OPERATOR_TOKEN: "token" };
    const server = await startUntilReady("unshare", onDisk(disk, "150m", ...up(disk), "--example"), { env });
    const status = () => run(process.execPath, [cliPath, "status", "--url", server.address], { env });
    await using session = await connect(server.address, { reconnectTimeoutMs: 2000 });
    const tx = await session.openTransaction();
    const [library] = (await tx.getResource("/demo/city.library")).contents;
    const before = tx.position;

    const mounted = join(`/proc/${server.pid}/root`, disk);
    const ballast = join(mounted, "ballast");
    const { bavail, bsize } = statfsSync(mounted);
    expect(() => appendFileSync(ballast, Buffer.alloc((bavail + 100) * bsize))).toThrow("ENOSPC");
    library.name = randomBytes(100_000).toString("base64");
    await expect(tx.commit()).rejects.toThrow(/The database's disk is full.*Free some space/);
    expect(await status()).toMatchObject({ status: 1, stdout: expect.stringContaining("disk is full") });

    rmSync(ballast);
    await expect.poll(() => tx.commit().then(({ position }) => position, String)).toBe(before + 1);
    await expect.poll(status).toMatchObject({ status: 0 });
  });

  test("under a backup is named, and leaves no draft", async () => {
    const data = temporaryFolder();
    const disk = temporaryFolder();
    const env = { ...process.env, ORRERY_OPERATOR_TOKEN: "token" };
    const [node, ...args] = up(data);
    const { address } = await startUntilReady(node, [...args, "--example"], { env });
    const backUpAndList = ["sh", "-c", '"$@"; ls -A "$0"', disk, node, cliPath, "backup", join(disk, "backup")];
    const outcome = await run("unshare", onDisk(disk, "4k", ...backUpAndList, "--url", address), { env });
    expect(outcome).toMatchObject({ stdout: "", stderr: expect.stringContaining("The disk is full. Free some space") });
  });
});
