/** Somebody with a working copy and an editor. Each command is checked against what the test knows of both sides. */
import { rmSync } from "node:fs";
import { OrreryError } from "@orrery/client";
import type { ConflictSide, FileConflict } from "@orrery/working-copy";
import type { Member } from "../team.js";
import { ADDITIONS, ALL_EDITS, OBJECT_EDITS, type EditName } from "./edits.js";
import { changedKeys, check, exactly, factsOf, merged, namesIn, type Expected, type Facts } from "./facts.js";
import { load, save, subtreeOf, type Files, type Project } from "./project.js";
import type { World } from "./world.js";

export class User {
  /** The repository's state that the files build on. */
  private base: Facts;
  /** What the files stand for. */
  private mine: Expected;
  /** What the editor had when it last saved. */
  private inEditor: Files | undefined;
  private conflicts: readonly FileConflict[] = [];
  /** The states in which the open conflicts were found. They name the files as those were called then. */
  private conflictStates: Facts[] = [];
  /** The keys of colleagues' edits that the open conflicts keep out of the files. */
  private withheld: string[] = [];
  /** The edits that no command has read yet. */
  private unread: EditName[] = [];
  private savedStale = false;
  private readonly usedPaths = new Set<string>();

  constructor(
    private readonly world: World,
    private readonly name: string,
    readonly member: Member,
  ) {
    this.base = this.onDisk();
    this.mine = exactly(this.base);
    this.inEditor = member.files;
  }

  /** Loads the files, edits them, and saves those that come out differently. */
  edit(name = this.world.random.pick(ALL_EDITS)): void {
    const project = load(this.member.files);
    const before = save(project);
    const old = factsOf(project);
    this.world.edit(this.name, this.world.editing(project, this.usedPaths), name);
    this.inEditor = save(project);
    this.write(before, this.inEditor, []);
    this.mine = exactly(factsOf(project));
    this.unread.push(name);
    this.withheld = this.withheld.filter(
      (key) => ADDITIONS.includes(name) && old.get(key) === this.mine.facts.get(key),
    );
  }

  /** Renames a file or adds an object, and leaves the links of all other files as they are. */
  async editOneFile(): Promise<void> {
    if (this.unread.length > 0) await this.commit();
    const files = this.member.files;
    const project = load(files);
    const old = factsOf(project);
    const name = this.world.random.pick(["renameFile", "addChild"] as const);
    this.world.edit(`${this.name}, in one file,`, this.world.editing(project, this.usedPaths), name);
    const facts = factsOf(project);
    const [key] = changedKeys(old, facts);
    if (key === undefined) return;
    if (old.has(key)) {
      rmSync(this.member.file(old.get(key)));
      this.member.write(facts.get(key), files[old.get(key)]);
    } else {
      const path = pathOf(project, key);
      this.member.write(path, save(project)[path]);
    }
    this.inEditor = undefined;
    this.withheld = [];
    this.mine = exactly(facts);
    await this.commitOrPull();
  }

  /** Edits what the editor has in memory, however often the files have been rewritten since. */
  async editStale(): Promise<void> {
    if (!this.inEditor || this.unread.length > 0) return;
    const { world } = this;
    const project = load(this.inEditor);
    const before = save(project);
    const loaded = factsOf(project);
    const told = world.story.length;
    world.edit(
      `${this.name}, without reloading,`,
      world.editing(project, this.usedPaths),
      world.random.pick(OBJECT_EDITS),
    );
    const edited = factsOf(project);
    const keys = changedKeys(loaded, edited);
    // An edit of the very thing that a colleague changed leaves no sign that the editor was stale.
    const isOverwritten = (key: string): boolean =>
      keys.includes(key) ||
      namesIn(`${key} ${this.mine.facts.get(key)}`).some((name) => loaded.has(name) && keys.includes(name));
    if (changedKeys(loaded, this.mine.facts).some(isOverwritten)) return void world.story.splice(told);
    // Nor does a new link into a file that is not saved.
    const targets = keys.flatMap((key) => (edited.has(key) ? namesIn(key).slice(1) : []));
    this.inEditor = save(project);
    this.write(
      before,
      this.inEditor,
      targets.map((name) => pathOf(project, name)),
    );
    this.mine = merged(loaded, exactly(edited), this.mine.facts);
    this.savedStale = true;
    this.withheld = [];
    await this.commitOrPull();
  }

  async commit(): Promise<void> {
    const { member, world } = this;
    const head = await world.head(member.copy.branch);
    const asIs = this.isTakingBack();
    const { position } = await member.copy.status();
    const expected = merged(this.base, this.mine, head);
    world.story.push(`${this.name} commits${asIs ? " as it is" : ""}`);
    const outcome = await member.commit({ asIs }).catch(orConflict);
    const stored = await world.head(member.copy.branch);
    if (outcome instanceof OrreryError) {
      check("After a refused commit, the repository", exactly(head), stored);
      const hasPulled = (await this.readConflicts()) > position;
      if (this.conflicts.length === 0) throw outcome;
      return hasPulled ? this.afterPull(head) : this.accept(this.mine, this.conflicts);
    }
    if (this.conflicts.length > 0) throw new Error("A commit went through in spite of open conflicts.");
    this.checkStale(outcome.stale);
    check("After the commit, the repository", expected, stored);
    // A commit may have had to pull first.
    this.accept(changedKeys(this.onDisk(), stored).length === 0 ? expected : this.mine);
    this.base = this.mine.facts;
  }

  async pull(branch = this.member.copy.branch): Promise<void> {
    const { copy, session } = this.member;
    const head = await this.world.head(branch);
    const asIs = this.isTakingBack();
    const stays = branch === copy.branch;
    this.world.story.push(`${this.name} ${stays ? "pulls" : `switches to ${branch}`}${asIs ? " as it is" : ""}`);
    const { stale, conflicts } = await (stays ? copy.pull(session, { asIs }) : copy.switch(session, branch, { asIs }));
    this.checkStale(stale);
    this.noteConflicts(conflicts);
    this.afterPull(head);
  }

  /** Resolves all conflicts, or those of one object. */
  async resolve(side: ConflictSide, isPartial = false): Promise<void> {
    if (this.conflicts.length === 0) return;
    if (this.isTakingBack()) await this.pull();
    const chosen = isPartial ? this.world.random.pick(this.conflicts) : undefined;
    this.world.story.push(`${this.name} resolves ${chosen?.label ?? "all"} as ${side}`);
    const outcome = await this.member.copy.resolve(side, { objects: chosen && [chosen.object] }).catch(orConflict);
    if (outcome instanceof OrreryError) {
      if (!outcome.message.includes("resolved as mine")) throw outcome;
      return this.resolve("mine");
    }
    const withheld = this.withheld;
    this.withheld = [];
    this.conflicts = outcome.conflicts;
    const sources = [...this.mine.sources, ...this.conflictStates];
    this.accept({ ...this.mine, sources }, side === "theirs" ? outcome.resolved : []);
    if (side === "mine" || isPartial) return;
    const lost = withheld.filter((key) => this.mine.facts.get(key) !== this.base.get(key));
    if (lost.length > 0) throw new Error(`These have not got the repository's values: ${lost.join("; ")}`);
  }

  async discard(): Promise<void> {
    this.world.story.push(`${this.name} discards`);
    await this.member.copy.discard();
    this.inEditor = undefined;
    this.conflicts = [];
    this.withheld = [];
    this.accept(exactly(this.base));
  }

  private commitOrPull(): Promise<void> {
    return this.world.random.below(2) === 0 ? this.commit() : this.pull();
  }

  /** An edit that takes back most of what a pull has brought looks stale. A user who may have made one insists on it. */
  private isTakingBack(): boolean {
    return this.unread.some((name) => !ADDITIONS.includes(name));
  }

  private checkStale(stale: readonly string[]): void {
    if (stale.length > 0 && !this.savedStale) throw new Error(`${stale.join(", ")} was wrongly taken for stale.`);
  }

  private afterPull(head: Facts): void {
    const expected = merged(this.base, this.mine, head);
    const theirs = changedKeys(this.base, head);
    this.accept(expected, this.conflicts);
    this.withheld.push(...theirs.filter((key) => this.mine.facts.get(key) !== head.get(key)));
    this.base = head;
  }

  /** Checks the files, which from then on count as they are. */
  private accept(expected: Expected, conflicts: readonly FileConflict[] = []): void {
    const facts = this.onDisk();
    check(`In ${this.name}'s files`, expected, facts, conflicts);
    this.conflictStates = this.conflicts.length > 0 ? [...this.conflictStates, ...expected.sources] : [];
    this.mine = exactly(facts);
    this.unread = [];
    this.savedStale = false;
  }

  /** Returns the working copy's position. */
  private async readConflicts(): Promise<number> {
    const { files, position } = await this.member.copy.status();
    this.noteConflicts(files.flatMap(({ conflicts = [] }) => conflicts));
    return position;
  }

  private noteConflicts(conflicts: readonly FileConflict[]): void {
    this.conflicts = conflicts;
    this.world.story.push(...conflicts.map(({ message }) => `  conflict: ${message}`));
  }

  private onDisk(): Facts {
    return factsOf(load(this.member.files));
  }

  private write(before: Files, after: Files, others: readonly string[]): void {
    for (const path of Object.keys(before)) if (!(path in after)) rmSync(this.member.file(path));
    for (const [path, text] of Object.entries(after)) {
      if (before[path] !== text || others.includes(path)) this.member.write(path, text);
    }
  }
}

function orConflict(error: unknown): OrreryError {
  if (error instanceof OrreryError && error.code === "CONFLICT") return error;
  throw error;
}

function pathOf({ models }: Project, name: string): string {
  return [...models].find(([, root]) => subtreeOf(root).some((thing) => thing.name === name))[0];
}
