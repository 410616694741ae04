import { connect, type Session } from "@orrery/client";
import { hasCode, OrreryError } from "@orrery/protocol";
import type { Attempt, Opened, Requests } from "./api.js";
import type { Visitor } from "./http/visitor.js";
import { isLoopback, type ExplorerOptions } from "./options.js";
import { Workspace } from "./workspace.js";
import { restoreDraft } from "./writing/drafts.js";

const MAX_WORKSPACES = 500;
/** A browser lets a hidden page ask only once a minute. */
const SILENCE_MS = 150_000;
/** Long enough for a reload, which so keeps its locks. */
const LEFT_MS = 5000;
/** The page tries again by itself, and meanwhile says that the repository is away. */
const RECONNECT_MS = 3000;

interface Entry {
  readonly workspace: Workspace;
  readonly visitor: Visitor;
  readonly identity: Pick<Opened, "user" | "secured" | "administrator">;
  left: boolean;
  expiry?: NodeJS.Timeout;
}

/** The open workspaces. One is given only to the visitor who opened it, and ends when its page falls silent. */
export class Workspaces {
  private readonly entries = new Map<string, Entry>();
  private stopped = false;

  constructor(private readonly options: ExplorerOptions) {}

  async open(visitor: Visitor, { resume, draft, unanswered }: Requests["open"]): Promise<Opened> {
    const known = this.entryOf(resume, visitor);
    // A duplicated tab brings the id of one that is still in use.
    const entry = known?.left ? known : await this.create(visitor);
    const { workspace, identity } = entry;
    this.expire(entry, false);
    const resumed = entry === known;
    const draftProblem = resumed || !draft ? undefined : await this.restore(entry, draft, unanswered);
    return { ...workspace.status, ...identity, workspace: workspace.id, resumed, draftProblem };
  }

  find(id: string | undefined, visitor: Visitor): Workspace | undefined {
    const entry = this.entryOf(id, visitor);
    if (entry && !entry.left) this.expire(entry, false);
    return entry?.workspace;
  }

  leave({ id }: Workspace): void {
    const entry = this.entries.get(id);
    if (entry) this.expire(entry, true);
  }

  async closeAllOf({ key }: Visitor): Promise<void> {
    await Promise.all([...this.entries.values()].filter((x) => x.visitor.key === key).map((x) => this.close(x)));
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await Promise.all([...this.entries.values()].map((entry) => this.close(entry)));
  }

  private entryOf(id: string | undefined, visitor: Visitor): Entry | undefined {
    const entry = this.entries.get(id ?? "");
    return entry?.visitor.key === visitor.key && !entry.workspace.closed ? entry : undefined;
  }

  private async create(visitor: Visitor): Promise<Entry> {
    if (this.entries.size >= MAX_WORKSPACES) {
      throw new OrreryError("LIMIT_EXCEEDED", `${MAX_WORKSPACES} pages are open on this server. Close some of them.`);
    }
    const session = await connect(visitor.url, { ...visitor.credentials, reconnectTimeoutMs: RECONNECT_MS });
    try {
      const identity = await this.identify(session);
      if (this.stopped) throw new OrreryError("UNAVAILABLE", "The explorer is shutting down.");
      const entry = { workspace: new Workspace(session), visitor, identity, left: false };
      this.entries.set(entry.workspace.id, entry);
      return entry;
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  private async identify(session: Session): Promise<Entry["identity"]> {
    const { user, realm, administrator } = await session.security.identity();
    if (realm !== null) return { user, secured: true, administrator };
    if (isLoopback(this.options.host) || this.options.allowUnsecured)
      return { user, secured: false, administrator: true };
    const message =
      "Other machines can reach this explorer, so it shows secured repositories only. Run: orrery repo secure";
    throw new OrreryError("FAILED_PRECONDITION", message);
  }

  /** Gives the reason if it can never be done. */
  private async restore(entry: Entry, draft: string, unanswered?: Attempt): Promise<string | undefined> {
    const { workspace } = entry;
    try {
      // Edits that are stored would collide with their own commit.
      const stored = unanswered && (await workspace.session.findRequest(unanswered.requestId, unanswered.after));
      if (stored === undefined) workspace.adopt(await restoreDraft(workspace.session, draft));
      return undefined;
    } catch (error) {
      if (!hasCode(error, "UNAVAILABLE")) return OrreryError.from(error).message;
      await this.close(entry);
      throw error;
    }
  }

  private expire(entry: Entry, left: boolean): void {
    clearTimeout(entry.expiry);
    entry.left = left;
    entry.expiry = setTimeout(() => void this.close(entry), left ? LEFT_MS : SILENCE_MS);
  }

  private async close({ workspace, expiry }: Entry): Promise<void> {
    clearTimeout(expiry);
    this.entries.delete(workspace.id);
    await workspace.session
      .close()
      .catch((err: unknown) => this.options.logger.warn({ err }, "Closing a session failed"));
  }
}
