/**
 * Determines which metamodel applies at each point. A registration applies to the whole repository. A new version of a
 * package applies from its commit onward, on that branch and on the branches that start from it or merge it.
 */
import { hasCode, OrreryError, type pb } from "@orrery/protocol";
import type { Branches } from "./branches.js";
import { samePackage, unnumbered } from "../metamodel/registration.js";
import { Metamodel } from "../metamodel/metamodel.js";

export interface Registration {
  readonly position: number;
  readonly packages: readonly pb.Package[];
  readonly dialects: readonly pb.Dialect[];
}

/** A commit that replaced packages. */
export interface Evolution {
  readonly at: pb.Point;
  readonly packages: readonly pb.PackageVersion[];
}

/**
 * The package versions that apply from one evolution to the next. Its metamodels are linked on first use and then
 * cached, so they keep their identity.
 */
class Edition {
  readonly versions: ReadonlyMap<string, pb.PackageVersion>;
  private readonly linked = new WeakMap<Registration, Metamodel>();
  private first: Metamodel | undefined;

  constructor(
    readonly evolution?: Evolution,
    private readonly parent?: Edition,
    /** The registrations that preceded this edition. */
    private readonly registered: readonly Registration[] = [],
  ) {
    const own = (evolution?.packages ?? []).map((version) => [uriOf(version), version] as const);
    this.versions = new Map([...(parent?.versions ?? []), ...own]);
  }

  metamodel(registrations: readonly Registration[]): Metamodel {
    const known = registrations.findLastIndex((registration) => this.linked.has(registration));
    let metamodel = known >= 0 ? (this.linked.get(registrations[known] as Registration) as Metamodel) : this.initial();
    for (const registration of registrations.slice(Math.max(known + 1, this.registered.length))) {
      metamodel = withWhatLinks(metamodel, registration);
      this.linked.set(registration, metamodel);
    }
    return metamodel;
  }

  /** Returns the metamodel at the start of this edition, before any later registration. */
  private initial(): Metamodel {
    this.first ??=
      this.parent?.metamodel(this.registered).evolved(descriptorsOf(this.evolution?.packages)) ?? Metamodel.EMPTY;
    return this.first;
  }
}

/** An immutable history of a repository's registrations and evolutions. */
export class PackageHistory {
  private all: Metamodel | undefined;

  private constructor(
    readonly registrations: readonly Registration[],
    private readonly original: Edition,
    /** The editions that evolutions created, oldest first. */
    private readonly editions: readonly Edition[],
  ) {}

  static empty(): PackageHistory {
    return new PackageHistory([], new Edition(), []);
  }

  /** Builds the history from the responses of ListPackages with `history` set. */
  static of(responses: readonly pb.ListPackagesResponse[], branches: Branches): PackageHistory {
    let history = PackageHistory.empty();
    let event: pb.ListPackagesResponse[] = [];
    for (const [index, response] of responses.entries()) {
      const { origin } = response;
      if (!origin) continue;
      event.push(response);
      if (responses[index + 1]?.origin?.position === origin.position) continue;
      const versions = event.flatMap((part) => part.versions);
      history =
        versions.length > 0
          ? history.withEvolution({ at: origin, packages: versions }, branches)
          : history.withRegistration({
              position: origin.position,
              packages: event.flatMap((part) => part.packages),
              dialects: event.flatMap((part) => part.dialects),
            });
      event = [];
    }
    return history;
  }

  get evolutions(): Evolution[] {
    return this.editions.flatMap(({ evolution }) => evolution ?? []);
  }

  /** Every version of every package. */
  get descriptors(): pb.Package[] {
    const later = this.evolutions.flatMap(({ packages }) => descriptorsOf(packages));
    return [...this.registrations.flatMap(({ packages }) => packages), ...later];
  }

  /** Returns the history after an event of any kind. `branches` must include the event's branch. */
  with({ position, body }: pb.Event, branches: Branches): PackageHistory {
    if (body?.$case === "packagesRegistered") return this.withRegistration({ position, ...body.value });
    if (body?.$case !== "commit" || body.value.packages.length === 0) return this;
    return this.withEvolution({ at: { branch: body.value.branch, position }, packages: body.value.packages }, branches);
  }

  private withRegistration(registration: Registration): PackageHistory {
    return new PackageHistory([...this.registrations, registration], this.original, this.editions);
  }

  private withEvolution(evolution: Evolution, branches: Branches): PackageHistory {
    const edition = new Edition(evolution, this.editionAt(evolution.at, branches), this.registrations);
    return new PackageHistory(this.registrations, this.original, [...this.editions, edition]);
  }

  /** Returns the metamodel at a point. It includes packages that were registered later, which is harmless. */
  at(point: pb.Point, branches: Branches): Metamodel {
    return this.editionAt(point, branches).metamodel(this.registrations);
  }

  /**
   * Returns the history as it was at a position. It links classes of its own, because a later dialect also applies to
   * the classes that were linked before it.
   */
  until(position: number, branches: Branches): PackageHistory {
    const positionOf = (event: Registration | Evolution): number => ("at" in event ? event.at : event).position;
    const events = [...this.registrations, ...this.evolutions].filter((event) => positionOf(event) <= position);
    let history = PackageHistory.empty();
    for (const event of events.sort((a, b) => positionOf(a) - positionOf(b))) {
      history = "at" in event ? history.withEvolution(event, branches) : history.withRegistration(event);
    }
    return history;
  }

  /** Returns a metamodel in which objects from all these points can be read and compared. */
  spanning(points: readonly pb.Point[], branches: Branches): Metamodel {
    return this.union(points.map((point) => this.editionAt(point, branches)));
  }

  /** A metamodel in which objects from any point can be read and compared. */
  get any(): Metamodel {
    this.all ??= this.union([this.original, ...this.editions]);
    return this.all;
  }

  /** Returns the version that a package has at a point. Version 0 is the package as it was registered. */
  versionAt(nsUri: string, point: pb.Point, branches: Branches): number {
    return this.editionAt(point, branches).versions.get(nsUri)?.version ?? 0;
  }

  /** Returns the versions, on any branch, that descend from the versions that apply at a point. */
  versionsAfter(point: pb.Point, branches: Branches): pb.PackageVersion[] {
    const { versions } = this.editionAt(point, branches);
    return this.evolutions.flatMap(({ packages }) =>
      packages.filter((later) => {
        const own = versions.get(uriOf(later));
        return !own || (later.version !== own.version && this.descends(later, own));
      }),
    );
  }

  /**
   * Returns the commits that introduced the versions at a point, or any ancestor of those versions. The oldest comes
   * first.
   */
  evolutionsBehind(point: pb.Point, branches: Branches): Evolution[] {
    const positions = new Set<number>();
    for (const newest of this.editionAt(point, branches).versions.values()) {
      for (let next: pb.PackageVersion | undefined = newest; next; next = this.previousOf(next)) {
        positions.add(next.version);
      }
    }
    return this.evolutions.filter(({ at }) => positions.has(at.position));
  }

  /**
   * Returns the versions that a merge takes from its source, which are those that descend from the target's versions.
   */
  broughtBy(source: pb.Point, target: pb.Point, branches: Branches): pb.PackageVersion[] {
    const ours = this.editionAt(target, branches).versions;
    return [...this.editionAt(source, branches).versions].flatMap(([nsUri, theirs]) => {
      const own = ours.get(nsUri);
      if (own && this.descends(own, theirs)) return [];
      if (!own || this.descends(theirs, own)) return [theirs];
      if (samePackage(own.package, theirs.package)) return [];
      if (this.passedThrough(own, theirs)) return [];
      if (this.passedThrough(theirs, own)) return [theirs];
      throw diverged(nsUri, theirs, own);
    });
  }

  private union(editions: readonly Edition[]): Metamodel {
    const [newest, ...others] = [...new Set(editions)]
      .sort((a, b) => this.editions.indexOf(b) - this.editions.indexOf(a))
      .map((edition) => edition.metamodel(this.registrations)) as [Metamodel, ...Metamodel[]];
    return others.length === 0 ? newest : newest.evolved([], others);
  }

  private descends(later: pb.PackageVersion, earlier: pb.PackageVersion): boolean {
    if (later.version <= earlier.version) return later.version === earlier.version;
    const previous = this.previousOf(later);
    return previous !== undefined && this.descends(previous, earlier);
  }

  /** Whether one version was made from another that is identical to `rival`, and was reached by other steps. */
  private passedThrough(later: pb.PackageVersion, rival: pb.PackageVersion): boolean {
    const previous = this.previousOf(later);
    if (!previous || this.descends(rival, previous)) return false;
    return samePackage(previous.package, rival.package) || this.passedThrough(previous, rival);
  }

  private previousOf(later: pb.PackageVersion): pb.PackageVersion | undefined {
    const made = this.evolutions.find(({ at }) => at.position === later.previous);
    return made?.packages.find((candidate) => uriOf(candidate) === uriOf(later));
  }

  private editionAt(point: pb.Point, branches: Branches): Edition {
    if (this.editions.length === 0) return this.original;
    const reach = new Map(branches.lineage(point).map(({ branch, position }) => [branch, position]));
    const isVisible = ({ at }: Evolution): boolean => at.position <= (reach.get(at.branch) ?? 0);
    return this.editions.findLast(({ evolution }) => evolution && isVisible(evolution)) ?? this.original;
  }
}

export function descriptorsOf(versions: readonly pb.PackageVersion[] = []): pb.Package[] {
  return versions.map((version) => version.package as pb.Package);
}

function diverged(nsUri: string, theirs: pb.PackageVersion, own: pb.PackageVersion): OrreryError {
  const [source, target] = descriptorsOf([theirs, own]) as [pb.Package, pb.Package];
  const sides = `new versions of ${nsUri}, from commits ${theirs.version} and ${own.version}`;
  const remedy = "start a branch from one side, and make the other side's changes again there.";
  if (!samePackage(unnumbered(source), unnumbered(target))) {
    const message = `The two sides have different ${sides}, and only identical ones can be merged. If each has only added elements, give both the version that has them all. Otherwise ${remedy}`;
    return new OrreryError("CONFLICT", message);
  }
  const features = source.classes.flatMap(({ name, features: declared }, type) =>
    declared.flatMap((x, index) =>
      x.number === target.classes[type]?.features[index]?.number ? [] : `${name}.${x.name}`,
    ),
  );
  const what = features.slice(0, 3).join(", ") || "their new elements";
  const message = `The two sides' ${sides}, look the same, but store ${what} differently, since each made that change separately. To go on, ${remedy}`;
  return new OrreryError("CONFLICT", message);
}

function uriOf(version: pb.PackageVersion): string {
  return version.package?.nsUri ?? "";
}

/** Applies a registration. Its packages are left out if they need types that this version of another package lacks. */
function withWhatLinks(before: Metamodel, { packages, dialects }: Registration): Metamodel {
  const metamodel = before.withDialects(dialects);
  try {
    return metamodel.with(packages);
  } catch (error) {
    if (hasCode(error, "INVALID_ARGUMENT")) return metamodel;
    throw error;
  }
}
