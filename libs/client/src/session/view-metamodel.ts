import type { Metamodel, PackageHistory } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { SessionState } from "./session-state.js";

/** The metamodel of one view's objects. Packages that are registered later join it at once. */
export class ViewMetamodel {
  private merged: Metamodel | undefined;
  private cached: { packages: PackageHistory; metamodel: Metamodel } | undefined;

  constructor(
    private readonly session: SessionState,
    private point: pb.Point,
  ) {}

  get current(): Metamodel {
    const { packages, branches } = this.session;
    if (this.cached?.packages !== packages) {
      const committed = packages.at(this.point, branches);
      this.merged &&= this.merged.with(committed.packages);
      this.cached = { packages, metamodel: this.merged ?? committed };
    }
    return this.cached.metamodel;
  }

  /** Switches to the metamodel of a point, or to the one that an uncommitted merge has made of it. */
  follow(point: pb.Point, merged: Metamodel | undefined): void {
    this.point = point;
    this.merged = merged;
    this.cached = undefined;
  }
}
