import { OrreryError, type pb } from "@orrery/protocol";

export const MAIN_BRANCH = 0;
const MAIN: pb.Branch = { id: MAIN_BRANCH, parent: MAIN_BRANCH, name: "MAIN", base: 0, deleted: false };

/**
 * An immutable collection of a repository's branches and tags. It keeps deleted branches, because the history still
 * refers to them.
 */
export class Branches {
  static readonly INITIAL = Branches.of([MAIN], []);

  private constructor(
    private readonly byId: ReadonlyMap<number, pb.Branch>,
    private readonly tagsByName: ReadonlyMap<string, pb.Tag>,
  ) {}

  static of(branches: readonly pb.Branch[], tags: readonly pb.Tag[]): Branches {
    return new Branches(new Map(branches.map((x) => [x.id, x])), new Map(tags.map((tag) => [tag.name, tag])));
  }

  /** All branches in the order of their ids, including deleted and nameless ones. */
  get all(): pb.Branch[] {
    return [...this.byId.values()];
  }

  /** The branches that users see, which are those that have a name and are not deleted. */
  get listed(): pb.Branch[] {
    return this.all.filter(({ name, deleted }) => name !== "" && !deleted);
  }

  get tags(): pb.Tag[] {
    return [...this.tagsByName.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  get nextId(): number {
    return this.byId.size;
  }

  get(id: number): pb.Branch | undefined {
    return this.byId.get(id);
  }

  tag(name: string): pb.Tag | undefined {
    return this.tagsByName.get(name);
  }

  requireTag(name: string): pb.Tag {
    const tag = this.tag(name);
    if (tag) return tag;
    throw new OrreryError("NOT_FOUND", `There is no tag ${JSON.stringify(name)}. See: orrery tag list`);
  }

  /** Returns the branch with this id. Throws NOT_FOUND if it does not exist or has been deleted. */
  require(id: number): pb.Branch {
    const branch = this.get(id);
    if (branch && !branch.deleted) return branch;
    const why = branch ? `The branch ${this.pathOf(id)} has been deleted` : `There is no branch ${id}`;
    throw new OrreryError("NOT_FOUND", `${why}. See: orrery branch list`);
  }

  pathOf(id: number): string {
    const names = this.lineage({ branch: id, position: 0 }).map(({ branch }) => this.get(branch)?.name || "(side)");
    return names.reverse().join("/");
  }

  /** Finds a branch by a path such as `MAIN/a/b`. */
  byPath(path: string): pb.Branch | undefined {
    const [top, ...names] = path.split("/");
    if (top !== MAIN.name) return undefined;
    return names.reduce<pb.Branch | undefined>((parent, name) => parent && this.child(parent.id, name), MAIN);
  }

  /** Finds a branch by its path, or by a name that only one branch has. */
  find(text: string): pb.Branch | undefined {
    const known = this.byPath(text);
    if (known) return known;
    const named = this.listed.filter(({ name }) => name === text);
    if (named.length <= 1) return named[0];
    const paths = named.map(({ id }) => this.pathOf(id)).join(", ");
    throw new OrreryError(
      "INVALID_ARGUMENT",
      `Several branches are called ${JSON.stringify(text)}. Use one of: ${paths}`,
    );
  }

  requireNamed(text: string): pb.Branch {
    const branch = this.find(text);
    if (branch) return branch;
    const advice = this.suggestionFor(text) ?? "See: orrery branch list";
    throw new OrreryError("NOT_FOUND", `There is no branch ${JSON.stringify(text)}. ${advice}`);
  }

  /** Asks whether the user meant the branch that differs from a name or a path only in letter case, if there is one. */
  suggestionFor(text: string): string | undefined {
    const meant = this.listed
      .flatMap(({ id, name }) => [name, this.pathOf(id)])
      .find((name) => name.toLowerCase() === text.toLowerCase());
    return meant && `Did you mean ${JSON.stringify(meant)}?`;
  }

  child(parent: number, name: string): pb.Branch | undefined {
    return this.listed.find((x) => x.parent === parent && x.name === name && x.id !== MAIN_BRANCH);
  }

  /** Returns the ids of a branch and of its descendants that are not deleted. */
  subtree(id: number): number[] {
    const ids = new Set([id]);
    // A branch is younger than its parent, so one pass in the order of ids finds them all.
    for (const branch of this.byId.values()) if (!branch.deleted && ids.has(branch.parent)) ids.add(branch.id);
    return [...ids];
  }

  /**
   * Returns the history that a point sees: its own branch up to its position, and then each ancestor up to where its
   * child branched off.
   */
  lineage(point: pb.Point): pb.Point[] {
    const points = [point];
    for (let at = point; at.branch !== MAIN_BRANCH; points.push(at)) {
      const { parent, base } = this.get(at.branch) ?? MAIN;
      at = { branch: parent, position: Math.min(at.position, base) };
    }
    return points;
  }

  /** Returns the branches and tags after an event of any kind. */
  with({ body }: pb.Event): Branches {
    if (body?.$case === "commit" && body.value.fork) {
      const { branch: parent, position: base } = body.value.fork;
      return this.withBranches([{ id: body.value.branch, parent, name: "", base, deleted: false }], this.tagsByName);
    }
    if (body?.$case === "branchChanged") {
      const { branch, deleted } = body.value;
      const gone = deleted.map((id) => ({ ...(this.get(id) as pb.Branch), deleted: true }));
      const tags = [...this.tagsByName].filter(([, { point }]) => !deleted.includes(point?.branch ?? MAIN_BRANCH));
      return this.withBranches([branch as pb.Branch, ...gone], new Map(tags));
    }
    if (body?.$case !== "tagChanged") return this;
    const { tag, previousName } = body.value;
    const tags = new Map(this.tagsByName);
    tags.delete(previousName);
    if (tag) tags.set(tag.name, tag);
    return new Branches(this.byId, tags);
  }

  private withBranches(changed: readonly pb.Branch[], tags: ReadonlyMap<string, pb.Tag>): Branches {
    const byId = new Map(this.byId);
    for (const branch of changed) byId.set(branch.id, branch);
    return new Branches(byId, tags);
  }
}
