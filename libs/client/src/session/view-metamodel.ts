import type { Branches, Metamodel, PackageHistory } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Follower } from "./session-state.js";
import type { Session } from "../api/session.js";
import type { RepositoryClient } from "../transport/repository-client.js";

/** What a view needs of its session. */
export interface Source {
  readonly session: Session;
  readonly client: RepositoryClient;
  readonly branches: Branches;
  readonly packages: PackageHistory;
  /** Of the last event heard of. */
  readonly position: number;
  /** That of the view's objects. */
  readonly metamodel: Metamodel;
  /** From now on the metamodel is that of a point, or the one that a pending merge has made of it. */
  follow(point: pb.Point, merged: Metamodel | undefined): void;
}

export class ViewSource implements Source {
  private merged: Metamodel | undefined;
  private known: { packages: PackageHistory; metamodel: Metamodel } | undefined;

  constructor(
    private readonly follower: Follower,
    private point: pb.Point,
  ) {}

  get session(): Session {
    return this.follower.session;
  }

  get client(): RepositoryClient {
    return this.follower.client;
  }

  get branches(): Branches {
    return this.follower.branches;
  }

  get packages(): PackageHistory {
    return this.follower.packages;
  }

  get position(): number {
    return this.follower.position;
  }

  /** Packages that are registered later join it at once. */
  get metamodel(): Metamodel {
    const { packages } = this.follower;
    if (this.known?.packages !== packages) {
      const committed = packages.at(this.point, this.branches);
      this.merged &&= this.merged.with(committed.packages);
      this.known = { packages, metamodel: this.merged ?? committed };
    }
    return this.known.metamodel;
  }

  follow(point: pb.Point, merged: Metamodel | undefined): void {
    [this.point, this.merged, this.known] = [point, merged, undefined];
  }
}
