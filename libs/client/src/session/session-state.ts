import {
  Branches,
  EXTENDED_META_DATA,
  INVARIANTS,
  PackageHistory,
  PERSISTENCE_MAPPING,
  type Metamodel,
} from "@orrery/model";
import { historyMethods, LIMITS, OrreryError, pb, repositoryMethods } from "@orrery/protocol";
import { RepositoryClient, type ClientOptions } from "../transport/repository-client.js";
import { Lease } from "./lease.js";

/** What a session tells each of its open views. */
export interface SessionObserver {
  /** Is called for every event of the log, in order, once the session's packages and branches include it. */
  receive(event: pb.Event): void;
  /** Is called when the user's rights have changed. */
  rightsChanged(): void;
  /** Is awaited before the session closes at the program's request. */
  closing(): Promise<unknown>;
  close(reason: OrreryError): void;
}

/** The state of one session. It follows the log, keeps the packages and branches current, and hands events to views. */
export class SessionState {
  readonly lease: Lease;
  private knownPackages = PackageHistory.empty();
  private knownBranches = Branches.INITIAL;
  private newestPosition: number;
  private closedBy: OrreryError | undefined;
  private readonly observers = new Set<SessionObserver>();
  /** The position at which the branches were listed. That is the head, which may be ahead of the first events. */
  private branchesListedAt = 0;

  private constructor(readonly client: RepositoryClient) {
    this.newestPosition = client.openedAt;
    this.lease = new Lease(client);
  }

  static async open(url: string | undefined, options: ClientOptions): Promise<SessionState> {
    // The client's callbacks are queued until the packages and branches are loaded.
    type Report = (state: SessionState) => void;
    const early: Report[] = [];
    let deliver = (report: Report): void => void early.push(report);
    const client = await RepositoryClient.open(url, options, {
      event: (event) => deliver((state) => state.receive(event)),
      rightsChanged: () => deliver((state) => state.observers.forEach((observer) => observer.rightsChanged())),
      closed: (reason) => deliver((state) => state.end(reason)),
    });
    const state = new SessionState(client);
    try {
      await state.loadPackagesAndBranches(options.signal);
    } catch (error) {
      client.close();
      throw error;
    }
    deliver = (report) => report(state);
    early.forEach(deliver);
    return state;
  }

  get packages(): PackageHistory {
    return this.knownPackages;
  }

  get branches(): Branches {
    return this.knownBranches;
  }

  /** The position of the newest event that the session has received. */
  get position(): number {
    return this.newestPosition;
  }

  get closed(): boolean {
    return this.closedBy !== undefined;
  }

  /** Returns the client, or throws the reason why the session is closed. */
  requireClient(): RepositoryClient {
    if (this.closedBy) throw this.closedBy;
    return this.client;
  }

  /** Returns the branches with every change that was acknowledged before the call. */
  async currentBranches(signal: AbortSignal | undefined): Promise<Branches> {
    await this.requireClient().head(signal);
    return this.branches;
  }

  /** Returns the metamodel at a point. Position 0 stands for the newest position that the session has received. */
  metamodelAt({ branch, position }: pb.Point): Metamodel {
    return this.packages.at({ branch, position: position || this.position }, this.branches);
  }

  /** Adds a view, and returns the function that removes it. */
  observe(observer: SessionObserver): () => void {
    if (this.observers.size >= LIMITS.viewsPerSession) {
      const message = `A session can have ${LIMITS.viewsPerSession} open views. Close those that you no longer use.`;
      throw new OrreryError("LIMIT_EXCEEDED", message);
    }
    this.observers.add(observer);
    return () => void this.observers.delete(observer);
  }

  /** Lets the views release their locks, and then closes them and the connection. */
  async close(): Promise<void> {
    await Promise.all([...this.observers].map((observer) => observer.closing()));
    this.end(new OrreryError("CLOSED", "The session is closed. Connect again."));
  }

  private async loadPackagesAndBranches(signal: AbortSignal | undefined): Promise<void> {
    // Files and validation need these annotations. The others are left out, as they can be most of a package.
    const annotationSources = [EXTENDED_META_DATA, PERSISTENCE_MAPPING, INVARIANTS];
    const history = pb.ListPackagesRequest.fromPartial({ position: this.position, history: true, annotationSources });
    const [packages, listed] = await Promise.all([
      this.client.readAll(repositoryMethods.listPackages, history, signal),
      this.client.ask(historyMethods.listBranches, { all: true }, signal),
    ]);
    this.knownBranches = Branches.of(listed.branches, listed.tags);
    this.knownPackages = PackageHistory.of(packages, this.branches);
    this.branchesListedAt = listed.position;
  }

  private receive(event: pb.Event): void {
    if (event.position > this.branchesListedAt) this.knownBranches = this.branches.with(event);
    this.knownPackages = this.packages.with(event, this.branches);
    this.newestPosition = event.position;
    for (const observer of this.observers) observer.receive(event);
  }

  private end(reason: OrreryError): void {
    this.closedBy ??= reason;
    for (const observer of this.observers) observer.close(reason);
    this.client.close();
  }
}
