import type { Branches } from "@orrery/model";
import { historyMethods, type pb } from "@orrery/protocol";
import { currentBranches, followerOf, linkOf } from "../../session/session-state.js";
import type { Session } from "../../api/session.js";
import type { CallOptions } from "../../objects/nodes.js";
import { findPoint, optionsOf, publicPoint, type Point, type PointLike } from "../../session/points.js";

/** A name for a fixed point. */
export interface Tag extends Point {
  readonly name: string;
}

export class SessionTags {
  /** @internal */
  constructor(private readonly session: Session) {}

  /** By name. */
  async list(options: CallOptions = {}): Promise<Tag[]> {
    const branches = await currentBranches(this.session, options.signal);
    return branches.tags.map((tag) => publicTag(branches, tag));
  }

  async get(name: string, options: CallOptions = {}): Promise<Tag | null> {
    const branches = await currentBranches(this.session, options.signal);
    const tag = branches.tag(name);
    return tag ? publicTag(branches, tag) : null;
  }

  /** By default it names `MAIN` as it is now. */
  async create(name: string, at: PointLike = {}, { signal }: CallOptions = {}): Promise<Tag> {
    const point = await findPoint(this.session, optionsOf(at), signal);
    return this.result(await linkOf(this.session).append(historyMethods.createTag, { name, point }, signal));
  }

  async rename(name: string, newName: string, { signal }: CallOptions = {}): Promise<Tag> {
    const request = { name, newName, point: undefined };
    return this.result(await linkOf(this.session).append(historyMethods.updateTag, request, signal));
  }

  async move(name: string, to: PointLike = {}, { signal }: CallOptions = {}): Promise<Tag> {
    const point = await findPoint(this.session, optionsOf(to), signal);
    return this.result(await linkOf(this.session).append(historyMethods.updateTag, { name, point }, signal));
  }

  async delete(name: string, { signal }: CallOptions = {}): Promise<void> {
    await linkOf(this.session).append(historyMethods.deleteTag, { name }, signal);
  }

  private result({ tag }: { tag?: pb.Tag | undefined }): Tag {
    return publicTag(followerOf(this.session).branches, tag as pb.Tag);
  }
}

export function publicTag(branches: Branches, { name, point }: pb.Tag): Tag {
  return { name, ...publicPoint(branches, point) };
}
