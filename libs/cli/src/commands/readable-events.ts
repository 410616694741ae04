import type { ClientOptions } from "../arguments/options.js";
import { withSession } from "../connection/connection.js";
import { print, printJson } from "../terminal/output.js";

export function runReadableEvents(setting: "on" | "off" | undefined, options: ClientOptions): Promise<void> {
  return withSession(options, async ({ readableEvents }) => {
    const enabled = setting === undefined ? await readableEvents.isEnabled() : setting === "on";
    if (setting !== undefined) await readableEvents.setEnabled(enabled);
    if (options.json) printJson({ enabled });
    else print(enabled ? "Readable events are on. They are not filtered by permissions." : "Readable events are off.");
  });
}
