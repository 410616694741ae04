import type { Actor } from "@orrery/locks";
import { isAdministrator } from "@orrery/policy";
import type { internal } from "@orrery/protocol";

export function actorOf(call: internal.Call): Actor {
  return { user: call.user, isAdministrator: () => isAdministrator(call) };
}
