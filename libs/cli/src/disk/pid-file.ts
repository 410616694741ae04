import { spawnSync } from "node:child_process";
import { readFileSync, statSync } from "node:fs";
import { dirname } from "node:path";

/**
 * Returns the content of a pid file. A pid alone is not enough. After a crash it may belong to a zombie or an unrelated
 * process, and in a copy of the folder it names the process that uses the original.
 */
export function pidRecord(file: string, pid: number): string {
  return `${pid}\n${startTime(pid) ?? "gone"}\n${statSync(dirname(file)).ino}\n`;
}

/** Returns the process that `file` names, if it is still running. */
export function runningPid(file: string): number | undefined {
  const record = readIfPresent(file) ?? "";
  const pid = Number.parseInt(record);
  return pid > 0 && startTime(pid) !== undefined && record === pidRecord(file, pid) ? pid : undefined;
}

function startTime(pid: number): string | undefined {
  if (process.platform === "win32") {
    return outputOf("powershell", ["-NoProfile", "-Command", `(Get-Process -Id ${pid}).StartTime.ToFileTimeUtc()`]);
  }
  if (process.platform !== "linux") return outputOf("ps", ["-o", "lstart=", "-p", String(pid)]);
  const stat = readIfPresent(`/proc/${pid}/stat`);
  // The command's name may contain spaces, so split only what follows it. The first of those fields is the state.
  const fields = stat?.slice(stat.lastIndexOf(")") + 2).split(" ");
  return fields?.[0] === "Z" ? undefined : fields?.[19];
}

function outputOf(command: string, args: string[]): string | undefined {
  const { status, stdout } = spawnSync(command, args, { encoding: "utf8", windowsHide: true });
  return (status === 0 && stdout.trim()) || undefined;
}

function readIfPresent(file: string): string | undefined {
  try {
    return readFileSync(file, "utf8");
  } catch {
    return undefined;
  }
}
