import { historyMethods, type pb } from "@orrery/protocol";
import { publicTag, type Tag } from "../../events/branches-and-tags.js";
import { findPoint, optionsOf, type PointLike } from "../../session/points.js";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";

/** Manages the repository's tags, which are unique names for fixed points. It is available as `session.tags`. */
export class SessionTags {
  /** @internal */
  constructor(private readonly session: SessionState) {}

  /** Lists all tags, sorted by name. */
  async list(options: CallOptions = {}): Promise<Tag[]> {
    const branches = await this.session.currentBranches(options.signal);
    return branches.tags.map((tag) => publicTag(branches, tag));
  }

  /** Returns the tag that has a name, or null if there is none. */
  async get(name: string, options: CallOptions = {}): Promise<Tag | null> {
    const branches = await this.session.currentBranches(options.signal);
    const tag = branches.tag(name);
    return tag ? publicTag(branches, tag) : null;
  }

  /** Creates a tag for a point, by default the current head of `MAIN`. The name must not be in use. */
  async create(name: string, at: PointLike = {}, { signal }: CallOptions = {}): Promise<Tag> {
    const point = await findPoint(this.session, optionsOf(at), signal);
    return this.result(await this.session.requireClient().append(historyMethods.createTag, { name, point }, signal));
  }

  /** Renames a tag, which keeps its point. */
  async rename(name: string, newName: string, { signal }: CallOptions = {}): Promise<Tag> {
    const request = { name, newName, point: undefined };
    return this.result(await this.session.requireClient().append(historyMethods.updateTag, request, signal));
  }

  /** Moves a tag to another point, by default the current head of `MAIN`. */
  async move(name: string, to: PointLike = {}, { signal }: CallOptions = {}): Promise<Tag> {
    const point = await findPoint(this.session, optionsOf(to), signal);
    return this.result(await this.session.requireClient().append(historyMethods.updateTag, { name, point }, signal));
  }

  /** Deletes a tag. The commits that it named are not affected. */
  async delete(name: string, { signal }: CallOptions = {}): Promise<void> {
    await this.session.requireClient().append(historyMethods.deleteTag, { name }, signal);
  }

  private result({ tag }: { tag?: pb.Tag | undefined }): Tag {
    return publicTag(this.session.branches, tag as pb.Tag);
  }
}
