/** One user's transaction, and what the test knows of the edits in it. */
import {
  meta,
  OrreryError,
  type Conflict,
  type ErrorCode,
  type ModelObject,
  type Savepoint,
  type Transaction,
} from "@orrery/client";
import type { Dice } from "./dice.js";
import { Failure, orRefusal } from "./failure.js";
import { lineOf, repeats, type Commit, type Replay } from "./ledger.js";
import { firstName } from "./metamodel.js";
import { checkMeeting, checkSame, type Meeting, type Settled } from "./oracles/index.js";
import { differing, linksIn, resourcesIn, type Picture, type Thing } from "./picture.js";
import { loadResources, readEdited, readThing } from "./reading.js";
import type { World } from "./world.js";

/** The edits, as of the last time that the transaction was checked and had no conflict. */
export interface Edits {
  readonly base: Commit;
  readonly picture: Picture;
  /** What the user has removed, as it was just before. */
  readonly removed?: Picture | undefined;
  /** The conflicts that have been settled since. */
  readonly settled: readonly Settled[];
  /** The source of a merge that the commit is to record. */
  readonly merged?: Commit | undefined;
  readonly replay?: Replay | undefined;
}

export class Work {
  readonly savepoints: { savepoint: Savepoint; edits: Edits }[] = [];
  readonly locked = new Set<string>();
  /** A view holds its objects weakly, and a script must not depend on the garbage collector. */
  private readonly held = new Set<ModelObject>();

  constructor(
    readonly world: World,
    readonly user: string,
    readonly tx: Transaction,
    public edits: Edits,
  ) {
    world.works.set(user, this);
  }

  /** Replaces the user's transaction. */
  static async open(world: World, user: string, branch: string, dice: Dice, unloaded = false): Promise<Work> {
    await world.works.get(user)?.close();
    const passiveUpdates = dice.chance(70);
    const conflicts = dice.chance(10) ? "object" : "feature";
    const whole = dice.chance(50) && !unloaded;
    const tx = await (await world.session(user)).openTransaction({ branch, passiveUpdates, conflicts });
    const base = world.ledger.head(branch);
    const work = new Work(world, user, tx, { base, picture: base.picture, settled: [] });
    if (whole) await work.loadAll();
    work.tell(
      `opens ${branch} (${whole ? "loaded" : "unloaded"}, passiveUpdates: ${passiveUpdates}, conflicts: ${conflicts})`,
    );
    return work;
  }

  /** The user's transaction, or a new one. */
  static async of(world: World, user: string, dice: Dice): Promise<Work> {
    return world.works.get(user) ?? Work.open(world, user, "MAIN", dice.fork("open"));
  }

  /** The commit that the transaction has reached. */
  get reached(): Commit {
    return this.world.ledger.at(this.tx.branch, this.tx.position);
  }

  tell(text: string): void {
    this.world.tell(`${this.user} ${text}`);
  }

  /** Loads it without its contents. */
  async get(id: string): Promise<ModelObject> {
    const object = await this.tx.getObject(id);
    this.held.add(object);
    return object;
  }

  async loadAll(): Promise<void> {
    for (const resource of await loadResources(this.tx)) this.held.add(resource);
  }

  /** To be called after the user has changed something in a transaction that was `ready`. */
  noteEdits(more: Partial<Edits> = {}): void {
    const base = this.reached;
    const picture = readEdited(this.tx, base.picture);
    const { picture: before, base: formerBase, removed: known = [] } = this.edits;
    const isEdit = base === formerBase && this.edits.settled.length === 0 && !more.replay;
    const isOpen = (id: string): boolean => !picture.has(id) && base.picture.has(id) === formerBase.picture.has(id);
    const removed = new Map([...known, ...(isEdit ? before : [])].filter(([id]) => isOpen(id)));
    this.edits = { ...this.edits, base, picture, removed, settled: [], ...more };
    this.world.remember(this.edits.picture);
  }

  /** Settles the conflicts, and checks what has become of the edits since they were last looked at. */
  async ready(dice: Dice): Promise<void> {
    if (this.tx.hasConflict) await this.settle(dice.fork("settle"));
    const { reached } = this;
    const result = readEdited(this.tx, reached.picture);
    if (reached !== this.edits.base || this.edits.settled.length > 0) {
      if (!this.isRepeated(reached)) checkMeeting(this.meeting(reached, result));
    } else checkSame("a transaction's edits have changed", this.edits.picture, result);
    this.noteEdits();
    await this.checkLoaded(result);
  }

  /** Gives whether it was stored. */
  async commit(dice: Dice): Promise<boolean> {
    await this.ready(dice);
    const { world, tx } = this;
    const head = world.ledger.head(tx.branch);
    const outcome = await orRefusal(tx.commit(), this.refusals(head));
    if (outcome instanceof OrreryError) {
      this.tell(`is refused: ${outcome.message}`);
      await world.catchUp();
      return false;
    }
    this.tell(outcome.stored ? `commits at ${outcome.position}` : "commits nothing");
    const check = (after: Picture): void => {
      if (this.isRepeated(head)) checkSame("a merge or revert counted twice", head.picture, after);
      else checkMeeting(this.meeting(head, after));
      const taken = differing(head.picture, after).filter((id) => this.lockedByOthers().includes(id));
      if (taken.length > 0) throw new Failure("a commit passed a lock", String(taken));
    };
    if (!outcome.stored) check(head.picture);
    const { merged, replay } = this.edits;
    await world.catchUp(outcome.stored ? { position: outcome.position, merged, replay, check } : undefined);
    if (tx.dirty) throw new Failure("a transaction is dirty after its commit", this.user);
    this.reset();
    return true;
  }

  async rollBack(): Promise<void> {
    this.tell("rolls back");
    await this.tx.locks.unlock();
    this.tx.rollback();
    this.reset();
    checkSame("a rollback leaves edits", this.edits.picture, readEdited(this.tx, this.edits.picture));
    await this.checkLoaded(this.edits.picture);
  }

  async close(): Promise<void> {
    if (this.world.works.get(this.user) === this) this.world.works.delete(this.user);
    await this.tx.close();
  }

  private reset(): void {
    this.edits = { base: this.reached, picture: this.reached.picture, settled: [] };
    this.savepoints.length = 0;
    this.locked.clear();
  }

  private meeting(theirs: Commit, result: Picture): Meeting {
    const { base, picture: mine, settled, removed } = this.edits;
    const line = lineOf(theirs);
    const between = line.includes(base) ? line.slice(1, line.indexOf(base)).reverse() : [];
    return {
      base: base.picture,
      mine,
      theirs: theirs.picture,
      result,
      settled,
      removed,
      between: between.map((x) => x.picture),
    };
  }

  /** Whether the branch has merged, or reverted, some of the commits that these edits stand for. */
  private isRepeated(head: Commit): boolean {
    return this.edits.replay !== undefined && repeats(this.edits.replay, head);
  }

  private lockedByOthers(): string[] {
    const others = [...this.world.works.values()].filter((work) => work !== this && work.tx.branch === this.tx.branch);
    return others.flatMap(({ locked }) => [...locked]);
  }

  /** A commit may only be refused for a reason. */
  private refusals(head: Commit): ErrorCode[] {
    const { base, picture, replay } = this.edits;
    const codes: ErrorCode[] = this.lockedByOthers().length > 0 ? ["LOCKED"] : [];
    if (head !== base) codes.push("CONFLICT", "INTEGRITY", "ALREADY_EXISTS");
    if (replay && replay.on !== head) codes.push("CONFLICT");
    if ([...linksIn(picture)].some(({ target }) => !picture.has(target))) codes.push("INTEGRITY");
    const paths = resourcesIn(picture).map(({ label }) => label);
    if (new Set(paths).size < paths.length) codes.push("ALREADY_EXISTS");
    return codes;
  }

  private async settle(dice: Dice): Promise<void> {
    const way = dice.one("mine", "theirs", "mixed");
    const choose = ({ kind, feature }: Conflict, name: string): Settled["side"] => {
      if (kind === "migrated") return "theirs";
      if (way !== "mixed") return way;
      if (kind === "value" && feature === "note") return { value: `agreed${dice.seed % 1000}` };
      return dice.score(name) % 2 === 0 ? "mine" : "theirs";
    };
    await this.tx.resolveAll((conflict) => {
      const { kind } = conflict;
      const object = meta(conflict.object).id as string;
      const feature = conflict.feature && firstName(conflict.feature);
      const name = this.world.labelled(`${kind} ${object}${feature ? `.${feature}` : ""}`);
      const side = choose(conflict, name);
      this.tell(`settles ${name} as ${JSON.stringify(side)}`);
      this.edits = { ...this.edits, settled: [...this.edits.settled, { object, feature, kind, side }] };
      return side;
    });
    const left = this.tx.conflicts.map(({ message }) => message);
    if (left.length > 0) throw new Failure("conflicts are left after all were settled", left.join("; "));
  }

  /** Every object that the view holds reads as the picture says. */
  private async checkLoaded(picture: Picture): Promise<void> {
    if (this.tx.deletedObjects.length > 0) return;
    const loaded = new Map(picture);
    for (const id of picture.keys()) {
      const object = await this.tx.getObject(id, { load: false });
      if (object) loaded.set(id, readThing(object) as Thing);
    }
    checkSame("a view shows something else", picture, loaded);
  }
}
