import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { delimiter, join } from "node:path";
import { onTestFinished, vi } from "vitest";

/** Undefined: nginx is not installed. */
export const nginxPath = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"]
  .map((folder) => join(folder, "nginx"))
  .find((file) => existsSync(file));

/** Runs nginx with these contents of its `http` block until the test ends. Gives a function that reads its log. */
export async function startNginx(folder: string, port: number, http: string): Promise<() => string> {
  const kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
  const file = join(folder, "nginx.conf");
  writeFileSync(
    file,
    `daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
http {
  access_log off;
  ${kinds.map((kind) => `${kind}_temp_path ${kind};`).join(" ")}
  ${http}
}`,
  );
  const nginx = spawn(String(nginxPath), ["-e", "stderr", "-p", folder, "-c", file], { stdio: "pipe" });
  const ended = once(nginx, "close");
  onTestFinished(async () => {
    nginx.kill("SIGKILL");
    await ended;
  });
  let log = "";
  nginx.stderr.setEncoding("utf8").on("data", (text) => {
    log += text;
  });
  const listens = async (): Promise<void> => {
    const socket = connect(port, "127.0.0.1");
    await once(socket, "connect").catch(() => Promise.reject(new Error(`nginx does not listen:\n${log}`)));
    socket.destroy();
  };
  await vi.waitFor(listens, { timeout: 20_000 });
  return () => log;
}
