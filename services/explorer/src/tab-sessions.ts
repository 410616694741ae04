import { connect, type Session } from "@orrery/client";
import { hasCode, OrreryError } from "@orrery/protocol";
import type { Attempt, Opened, Requests } from "./api.js";
import { requireShown } from "./http/guard.js";
import type { Visitor } from "./http/visitor.js";
import type { ExplorerOptions } from "./options.js";
import type { Shares } from "./shares.js";
import { TabSession } from "./tab-session.js";
import { restoreDraft } from "./writing/drafts.js";

/** A browser lets a hidden page ask only once a minute. */
const SILENCE_MS = 150_000;
/** A session outlives its page for this long, so that a reload keeps its locks. */
const RELOAD_MS = 5000;
/** The page tries again by itself, and meanwhile says that the repository is away. */
const RECONNECT_MS = 3000;

/** A tab session and its owner. */
export interface OwnedTab {
  readonly tab: TabSession;
  readonly visitor: Visitor;
  /** The key under which its shares are counted. It is the same for all of a user's logins. */
  readonly account: string;
  /** Whether the user could write anything when the session was opened. */
  readonly mayWrite: boolean;
}

interface Entry extends OwnedTab {
  /** What the session has taken from the shared pools. */
  readonly places: Disposable[];
  readonly identity: Pick<Opened, "user" | "secured" | "administrator">;
  left: boolean;
  expiry?: NodeJS.Timeout;
}

/** The open tab sessions. Each serves only the visitor who opened it, and ends when its page stops sending requests. */
export class TabSessions {
  private readonly entries = new Map<string, Entry>();
  private stopped = false;

  constructor(
    private readonly options: ExplorerOptions,
    private readonly shares: Shares,
  ) {}

  /** Fails unless the visitor could open a tab session. */
  async authenticate(visitor: Visitor): Promise<Pick<OwnedTab, "account">> {
    using _place = this.shares.openings.take(visitor.address);
    await using session = await connectAs(visitor);
    return await this.identify(session, visitor);
  }

  async open(visitor: Visitor, { resume, draft, unanswered }: Requests["open"]): Promise<Opened> {
    const known = this.entryOf(resume, visitor);
    // A duplicated tab brings the id of one that is still in use.
    const entry = known?.left ? known : await this.create(visitor);
    const { tab, identity } = entry;
    this.expire(entry, false);
    const resumed = entry === known;
    const draftProblem = resumed || !draft ? undefined : await this.restore(entry, draft, unanswered);
    return { ...tab.status, ...identity, workspace: tab.id, resumed, draftProblem };
  }

  find(id: string | undefined, visitor: Visitor): OwnedTab | undefined {
    const entry = this.entryOf(id, visitor);
    if (entry && !entry.left) this.expire(entry, false);
    return entry;
  }

  leave({ id }: TabSession): void {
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
    return entry?.visitor.key === visitor.key && !entry.tab.closed ? entry : undefined;
  }

  private async create(visitor: Visitor): Promise<Entry> {
    using _place = this.shares.openings.take(visitor.address);
    const session = await connectAs(visitor);
    const places: Disposable[] = [];
    try {
      const known = await this.identify(session, visitor);
      if (this.stopped) throw new OrreryError("UNAVAILABLE", "The explorer is shutting down.");
      this.closeEnded();
      places.push(this.shares.pages.take(known.account));
      if (!known.identity.secured) places.push(this.shares.unsecuredPages.take(""));
      const entry = { ...known, tab: new TabSession(session), visitor, places, left: false };
      this.entries.set(entry.tab.id, entry);
      return entry;
    } catch (error) {
      for (const place of places) place[Symbol.dispose]();
      await session.close();
      throw error;
    }
  }

  /** Frees the places of sessions that have ended, because their pages are opening new ones. */
  private closeEnded(): void {
    for (const entry of this.entries.values()) if (entry.tab.closed) void this.close(entry);
  }

  private async identify(
    session: Session,
    { repository, credentials, address }: Visitor,
  ): Promise<Pick<Entry, "identity" | "account" | "mayWrite">> {
    const { user, realm, administrator, mayWrite } = await session.security.identity();
    const secured = realm !== null;
    requireShown(secured, this.options);
    // All visitors who have chosen no name have the same one.
    const nameless = !secured && !("user" in credentials && credentials.user);
    const account = JSON.stringify([repository, user, nameless && address]);
    return { identity: { user, secured, administrator }, account, mayWrite };
  }

  /** Restores a draft. If that can never succeed, it returns the reason. */
  private async restore(entry: Entry, draft: string, unanswered?: Attempt): Promise<string | undefined> {
    const { tab } = entry;
    if (!entry.mayWrite) return "You may no longer write anything.";
    try {
      entry.places.push(this.shares.drafts.take(entry.account, draft.length));
    } catch (error) {
      await this.close(entry);
      throw error;
    }
    try {
      // Edits that are already stored would conflict with their own commit.
      const stored = unanswered && (await tab.session.findRequest(unanswered.requestId, unanswered.after));
      if (stored === undefined) tab.adopt(await restoreDraft(tab.session, draft));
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
    entry.expiry = setTimeout(() => void this.close(entry), left ? RELOAD_MS : SILENCE_MS);
  }

  private async close({ tab, expiry, places }: Entry): Promise<void> {
    for (const place of places) place[Symbol.dispose]();
    clearTimeout(expiry);
    this.entries.delete(tab.id);
    await tab.session.close().catch((err: unknown) => this.options.logger.warn({ err }, "Closing a session failed"));
  }
}

function connectAs({ url, credentials }: Visitor): Promise<Session> {
  return connect(url, { ...credentials, reconnectTimeoutMs: RECONNECT_MS });
}
