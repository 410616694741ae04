/**
 * Lets a test interrupt a command at each step that changes a folder on disk. As a preload of another process, it kills
 * that process before the step that `KILL_AT_STEP` gives, counted in the current folder.
 */
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";

const CALLS = [
  [fs, ["chmodSync", "mkdirSync", "renameSync", "rmdirSync", "rmSync", "writeFileSync"]],
  [fs.promises, ["chmod", "mkdir", "open", "rename", "rm", "writeFile"]],
];

/**
 * Tells `onCall` of each call that writes below a folder, before it is made. The call fails if `onCall` throws.
 *
 * @param {string} folder
 * @param {(call: { name: string, path: string }) => void} onCall
 * @returns {() => void} Puts the calls back.
 */
export function watchDisk(folder, onCall) {
  const originals = CALLS.flatMap(([module, names]) => names.map((name) => ({ module, name, call: module[name] })));
  for (const { module, name, call } of originals) {
    const watched = (...args) => {
      const path = String(args[name.startsWith("rename") ? 1 : 0]);
      if (path.startsWith(folder)) onCall({ name: name.replace("Sync", ""), path });
      return call(...args);
    };
    module[name] = module === fs ? watched : async (...args) => await watched(...args);
  }
  syncBuiltinESMExports();
  return () => {
    for (const { module, name, call } of originals) module[name] = call;
    syncBuiltinESMExports();
  };
}

/**
 * Returns a function that counts the calls with these names. Blobs count once for each run of them, since nothing uses
 * a blob before the state names it. The caches do not count, since they are written only now and then.
 *
 * @param {string[]} names
 * @returns {(call: { name: string, path: string }) => number}
 */
export function stepCounter(names) {
  let steps = 0;
  let wasBlob = false;
  return ({ name, path }) => {
    if (!names.includes(name) || path.endsWith("stamps.json")) return steps;
    const isBlob = path.includes(join(".orrery-work", "blobs"));
    if (!isBlob || !wasBlob) steps++;
    wasBlob = isBlob;
    return steps;
  };
}

/** After each of these, the next command finds something else. */
export const LASTING_CALLS = ["rename", "rm", "rmdir"];

if (process.env.KILL_AT_STEP) {
  const count = stepCounter(LASTING_CALLS);
  watchDisk(process.cwd(), (call) => {
    if (count(call) === Number(process.env.KILL_AT_STEP)) process.kill(process.pid, "SIGKILL");
  });
}
