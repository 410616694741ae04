import { repositoryMethods } from "@orrery/protocol";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";

/**
 * Controls whether the repository publishes its commits, branches, tags and locks on NATS as CloudEvents in JSON. It is
 * available as `session.readableEvents`.
 */
export class ReadableEvents {
  /** @internal */
  constructor(private readonly session: SessionState) {}

  /** Returns whether the repository publishes readable events. */
  async isEnabled({ signal }: CallOptions = {}): Promise<boolean> {
    return (await this.session.requireClient().ask(repositoryMethods.getReadableEvents, {}, signal)).enabled;
  }

  /**
   * Turns readable events on or off. Their stream starts with the next event, and is deleted when they are turned off.
   * It is not filtered by permissions.
   *
   * @throws `PERMISSION_DENIED` if the repository is secured and the user is not an administrator.
   */
  async setEnabled(enabled: boolean, { signal }: CallOptions = {}): Promise<void> {
    await this.session.requireClient().append(repositoryMethods.setReadableEvents, { enabled }, signal);
  }
}
