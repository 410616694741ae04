import type { Actor } from "@orrery/locks";
import type { internal } from "@orrery/protocol";

export function actorOf(call: internal.Call): Actor {
  return { user: call.user, isAdministrator: () => call.rights.length === 0 };
}
