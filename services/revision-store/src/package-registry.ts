import { Metamodel } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Sql } from "./database.js";
import { readPackageEvents } from "./log.js";

/** The packages of one repository, read from its log once and as far as anybody has asked. */
export class PackageRegistry {
  private readonly registered: { position: number; packages: pb.Package[] }[] = [];
  private metamodel = Metamodel.EMPTY;
  private position = 0;

  constructor(
    private readonly sql: Sql,
    readonly repo: number,
  ) {}

  /** It may know later packages too, which does no harm: numbers are never reused. */
  async metamodelFor(position: number): Promise<Metamodel> {
    if (position <= this.position) return this.metamodel;
    for (const event of await readPackageEvents(this.sql, this.repo, this.position, position)) {
      // Another caller may have got further meanwhile.
      if (event.position <= this.position || event.body?.$case !== "packagesRegistered") continue;
      const { packages } = event.body.value;
      this.metamodel = this.metamodel.with(packages);
      this.registered.push({ position: event.position, packages });
    }
    this.position = Math.max(this.position, position);
    return this.metamodel;
  }

  async packagesAt(position: number): Promise<pb.Package[]> {
    await this.metamodelFor(position);
    return this.registered.flatMap((entry) => (entry.position <= position ? entry.packages : []));
  }
}
