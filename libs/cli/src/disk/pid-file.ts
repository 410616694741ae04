import { spawnSync } from "node:child_process";
import { readFileSync, statSync } from "node:fs";
import { dirname } from "node:path";

/**
 * What a pid file says about a process. A pid alone is not enough: after a crash it may be a zombie's or a stranger's,
 * and in a copy of the folder it is that of the original's owner.
 */
export function pidRecord(file: string, pid: number): string {
  return `${pid}\n${startTime(pid) ?? "gone"}\n${statSync(dirname(file)).ino}\n`;
}

/** The process that `file` names, if it still runs. */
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
  // The fields after the command's name, which may hold spaces, start with the state.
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
