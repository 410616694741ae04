import type { pb } from "@orrery/protocol";
import type { Sql } from "../database.js";

/** The leader's lock table. */
export class LockKeeper {
  static load(_sql: Sql, _repo: number, _position: number): Promise<LockKeeper> {
    return Promise.resolve(new LockKeeper());
  }

  /** Hears every event as its group takes it in, before it is stored. */
  apply(_event: pb.Event): void {}

  /** Every event that it has heard is stored now. */
  stored(): void {}
}
