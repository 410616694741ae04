import { Metamodel } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { ProvisionalMetamodel } from "@orrery/xmi";

/** The metamodel of a resource set's files: the packages that it was given, and then those of its repositories. */
export class FilePackages {
  /** The packages that the program has added. */
  readonly given = new Map<string, pb.Package>();
  private readonly own = new ProvisionalMetamodel(Metamodel.EMPTY);
  private readonly seen = new WeakSet<Metamodel>();

  constructor(private readonly repositories: () => Metamodel[]) {}

  add(packages: pb.Package[]): void {
    this.own.add(packages);
    for (const added of packages) this.given.set(added.nsUri, added);
  }

  get metamodel(): ProvisionalMetamodel {
    for (const other of this.repositories().filter((candidate) => !this.seen.has(candidate))) {
      this.seen.add(other);
      try {
        this.own.addDialects(other.dialects.all);
        this.own.add(other.packages.filter(({ nsUri }) => !this.own.current.package(nsUri)));
      } catch (error) {
        // These packages depend on another version of a package that the files use. Files that need neither must still
        // work.
        process.emitWarning(`A repository's packages cannot be used in files: ${OrreryError.from(error).message}`);
      }
    }
    return this.own;
  }
}
