/** One repository, its users, and the record against which it is checked. */
import { join } from "node:path";
import { connect, type CommitEvent, type Session } from "@orrery/client";
import type { WorkingCopy } from "@orrery/working-copy";
import type { Orrery } from "../harness/index.js";
import { Failure } from "./failure.js";
import { Ledger, type Commit, type Replay } from "./ledger.js";
import { checkSame, checkWhole } from "./oracles/index.js";
import { checkChanges, checkExport, checkLog, checkQueries, checkValidation } from "./oracles/readers.js";
import type { Picture } from "./picture.js";
import { readCommitted } from "./reading.js";
import type { Work } from "./work.js";

export const USERS = ["ann", "bob", "cy"] as const;
export const AUDITOR = "auditor";

/** What a step knows of the commit that it has made. */
export interface Made {
  readonly position: number;
  readonly merged?: Commit | undefined;
  readonly replay?: Replay | undefined;
  readonly version?: number | undefined;
  /** Throws if the commit's picture is wrong. */
  check(after: Picture, before: Commit): void;
}

export class World {
  readonly ledger = new Ledger();
  /** What has happened, in words. */
  readonly story: string[] = [];
  /** The open transaction of each user. */
  readonly works = new Map<string, Work>();
  /** The working copy of each user who has one, with the commit that its files show. */
  readonly copies = new Map<string, { copy: WorkingCopy; base: Commit }>();
  /** Empty until the repository is secured. */
  readonly tokens = new Map<string, string>();
  /** After a failure, it tells whether the audit found it. */
  auditing = false;
  private readonly sessions = new Map<string, Session>();
  private readonly labels = new Map<string, string>();
  private position = 0;
  private files = 0;

  constructor(
    readonly orrery: Orrery,
    public url: string,
    private readonly folder: string,
    /** False: commits are not audited, which halves the time of a run. */
    private readonly audits: boolean,
  ) {}

  get repository(): string {
    return this.url.slice(this.url.lastIndexOf("/") + 1);
  }

  async session(user: string): Promise<Session> {
    const token = this.tokens.get(user);
    const session = this.sessions.get(user) ?? (await connect(this.url, token ? { token } : { user }));
    this.sessions.set(user, session);
    return session;
  }

  /** Open transactions are lost. */
  async disconnect(): Promise<void> {
    this.works.clear();
    await Promise.all([...this.sessions.values()].map((session) => session.close()));
    this.sessions.clear();
  }

  /** A path that is not in use. */
  newPath(): string {
    return join(this.folder, String(++this.files));
  }

  tell(text: string): void {
    this.story.push(text);
  }

  /** Lets `labelled` know the things in it. */
  remember(picture: Picture): void {
    for (const { id, label } of picture.values()) if (!this.labels.has(id)) this.labels.set(id, label);
  }

  /** With labels in the place of ids. */
  labelled(text: string): string {
    return text.replace(/[\w-]{16,}/g, (word) => this.labels.get(word) ?? word);
  }

  /** Records and checks the commits that are new. Any other than the one that was made must leave the model as it was. */
  async catchUp(made?: Made): Promise<void> {
    const session = await this.session(AUDITOR);
    // Opening a view brings the session up to the head.
    await (await session.openView()).close();
    const until = session.position;
    const events = until > this.position ? session.events({ from: this.position + 1, until, kinds: ["commit"] }) : [];
    for await (const event of events) {
      if (event.kind !== "commit" || !this.ledger.heads.has(event.branch)) continue;
      await this.record(event, event.position === made?.position ? made : undefined);
    }
    this.position = until;
    if (made && !this.ledger.commits.some(({ position }) => position === made.position)) {
      throw new Failure("a commit has no event", `position ${made.position}`);
    }
    for (const { tx } of this.works.values()) if (tx.options.passiveUpdates && !tx.closed) await tx.waitFor(until);
  }

  /** Runs every reader on a commit, as a branch that has it in its history shows it. */
  async audit(commit: Commit, branch: string): Promise<void> {
    this.auditing = true;
    const session = await this.session(AUDITOR);
    const { position, picture, previous } = commit;
    await using view = await session.openView({ branch, at: position });
    checkSame("the past has changed", picture, await readCommitted(view));
    await checkLog(session, commit, branch);
    if (previous?.position) {
      const difference = await session.compare({ branch, at: previous.position }, { branch, at: position });
      checkChanges("a difference", difference, previous, commit);
    }
    await checkQueries(view, picture);
    await checkValidation(session, branch, commit);
    await checkExport(session, branch, commit, this.newPath(), this.ledger.commits.length % 2 === 0 ? "xmi" : "json");
    this.auditing = false;
  }

  private async record(event: CommitEvent, made: Made | undefined): Promise<void> {
    const { branch, position, user } = event;
    const previous = this.ledger.head(branch);
    await using view = await (await this.session(AUDITOR)).openView({ branch, at: position });
    const picture = await readCommitted(view);
    this.remember(picture);
    if (made) made.check(picture, previous);
    else checkSame("a commit came from nowhere", previous.picture, picture);
    checkWhole(picture);
    const version = Math.max(made?.version ?? 0, made?.merged?.version ?? 0, previous.version);
    const commit = { position, branch, user, picture, version, previous, merged: made?.merged, replay: made?.replay };
    this.ledger.add(commit);
    checkChanges("an event", event, previous, commit);
    if (this.audits) await this.audit(commit, branch);
  }
}
