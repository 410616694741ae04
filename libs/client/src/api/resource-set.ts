/** Resource sets, and the public types around them. `session.ts` says why the two files import each other. */
import { ExternalReference } from "@orrery/model";
import { OrreryError, pb } from "@orrery/protocol";
import { findMetamodels, readMetamodels } from "@orrery/xmi";
import type { CommitResult } from "../events/repository-events.js";
import type { PackageDescription } from "../features/packages/evolve-packages.js";
import { FilePackages } from "../features/resource-sets/file-packages.js";
import { Files } from "../features/resource-sets/files.js";
import { saveFiles } from "../features/resource-sets/save-files.js";
import type { UriScheme } from "../features/resource-sets/uri-scheme.js";
import { filePathOf, hasScheme, splitFragment } from "../features/resource-sets/uri.js";
import { ViewProvidersBase } from "../features/resource-sets/view-providers-base.js";
import { holderOf } from "../objects/external-references.js";
import { handleOf, type Handle } from "../objects/handle.js";
import { instanceOf } from "../objects/instance.js";
import type { ModelObject } from "../objects/model-object.js";
import type { Resource } from "../objects/nodes.js";
import type { CallOptions } from "../transport/call-options.js";
import { connectionProvider, sessionProvider } from "./resource-sets/built-in-providers.js";
import { Members } from "./resource-sets/members.js";
import { References } from "./resource-sets/references.js";
import { connect, type Owners, type Session, type View } from "./session.js";

/** The context that a view provider is given when it is asked for a view. */
export interface ViewRequest extends CallOptions {
  /** The resource set that needs the view. */
  readonly resourceSet: ResourceSet;
}

/** Supplies the view behind a URI that a resource set loads. */
export interface ViewProvider extends UriScheme {
  /**
   * Returns the view for a URI, or nothing to let the next provider try. The resource set closes the view when it is
   * closed itself.
   */
  getView(uri: string, request: ViewRequest): View | null | undefined | Promise<View | null | undefined>;
}

/** The views of one resource set. It has at most one view for each view URI. */
export interface ViewSet {
  /** The resource set that these views belong to. */
  readonly resourceSet: ResourceSet;
  /** The views that are in the set now. */
  readonly views: readonly View[];
  /**
   * Adds a view that the program has opened. The program remains responsible for closing it.
   *
   * @throws `ALREADY_EXISTS` if the view is in a view set already, or if this set has a view with the same URI.
   */
  add(view: View): void;
  /** Removes a view, whose resources then leave the resource set. The view stays open. */
  remove(view: View): void;
  /**
   * Returns the view that serves a URI. If the set has none, it asks the providers, and returns null if none of them
   * supplies one.
   */
  provide(uri: string, options?: CallOptions): Promise<View | null>;
}

const registeredSessions = new Set<Session>();
const BUILT_IN_PROVIDERS: readonly ViewProvider[] = [
  connectionProvider<View>((url, options) => connect(url, options)),
  sessionProvider<View>(registeredSessions),
];

/**
 * Lets resource sets use a session for URIs of the form `orrery:///repository/path`. If several sessions are registered
 * for one repository, the last one is used.
 *
 * @returns A function that ends the registration. Closing the session also ends it.
 */
export function registerSession(session: Session): () => void {
  registeredSessions.add(session);
  return () => void registeredSessions.delete(session);
}

/** A registry of the view providers that resource sets ask for views. It starts with the built-in providers. */
export class ViewProviders extends ViewProvidersBase<ViewProvider> {
  /**
   * Creates a registry that contains the built-in providers.
   *
   * @param discovers - Whether to look for the application's declared providers when a URI is first loaded.
   */
  constructor(discovers = false) {
    super(discovers);
    for (const provider of BUILT_IN_PROVIDERS) this.add(provider);
  }
}

/** The providers that a resource set uses unless it is given others. */
export const viewProviders = new ViewProviders(true);

/** The options of a new {@link ResourceSet}. */
export interface ResourceSetOptions {
  /** The packages with which files are read. Files can also use the packages of the set's repositories. */
  readonly packages?: readonly PackageDescription[];
  /** The providers to ask for views. The default is {@link viewProviders}. */
  readonly providers?: ViewProviders;
}

/** What {@link ResourceSet.save} has stored. */
export interface SaveResult {
  /** The results of the commits, one for each transaction that had changes. */
  readonly commits: CommitResult[];
  /** The names of the files that were written. */
  readonly files: string[];
}

/**
 * Loads resources from repositories and from files by URI, and resolves the references between them. A URI without a
 * scheme is the name of a file.
 *
 * @example
 * ```ts
 * await using set = new ResourceSet();
 * const resource = await set.getResource("orrery://127.0.0.1:7436/main/demo/city.library?transactional=true");
 * resource.contents[0].name = "Central Library";
 * await set.save({ comment: "Rename the library" });
 * ```
 */
export class ResourceSet implements AsyncDisposable {
  private readonly files: Files;
  private readonly members: Members<Owners>;
  private readonly references: References;

  /** Creates an empty resource set. */
  constructor({ packages = [], providers = viewProviders }: ResourceSetOptions = {}) {
    this.files = new Files(new FilePackages(() => this.members.all.map(({ core }) => core.metamodel)));
    this.references = new References(this.files, () => this.members);
    this.members = new Members<Owners>(
      this,
      {
        matching: (uri) => providers.matching(uri),
        ask: async (provider, uri, { signal }) => provider.getView(uri, { resourceSet: this, signal }),
      },
      this.references,
    );
    this.files.surroundings = this.references;
    this.addPackages(packages);
  }

  /** The views through which this set reaches repositories. */
  get viewSet(): ViewSet {
    return this.members;
  }

  /** The set's resources: first its files, and then the resources that its views have loaded. */
  get resources(): Resource[] {
    const files = this.files.closed ? [] : this.files.resources;
    return [...files, ...this.members.all.flatMap(({ resources }) => resources)].map(asResource);
  }

  /** Whether a file or a transaction of this set has unsaved changes. */
  get dirty(): boolean {
    return (!this.files.closed && this.files.edited) || this.members.views.some(({ dirty }) => dirty);
  }

  /** Adds packages with which files are read. */
  addPackages(packages: readonly PackageDescription[]): void {
    this.files.packages.add(packages.map((given) => pb.Package.fromPartial(given)));
  }

  /** Adds the packages that are defined in `.ecore` files, in plug-in jars, or in directories of these. */
  async loadPackages(files: readonly string[]): Promise<void> {
    const sources = await findMetamodels(files, { whole: true });
    this.addPackages((await readMetamodels(sources, this.files.metamodel)).packages);
  }

  /**
   * Returns whether a file or a node exists at a URI. Unsaved changes are taken into account.
   *
   * @throws `NOT_FOUND` if no provider supplies a view for the URI.
   */
  async hasResource(uri: string, options: CallOptions = {}): Promise<boolean> {
    const file = filePathOf(uri);
    if (file !== undefined) return this.files.has(file);
    const { member, path } = await this.members.require(splitFragment(uri)[0], options);
    return member.view.hasResource(path, options);
  }

  /**
   * Returns the resource at a URI, and loads it completely if necessary. Loading a file also loads the readable files
   * that it refers to.
   *
   * @throws `NOT_FOUND` if there is no such resource, or if no provider supplies a view for the URI.
   */
  async getResource(uri: string, options: CallOptions = {}): Promise<Resource> {
    const file = filePathOf(uri);
    if (file !== undefined) return asResource(await this.files.load(file));
    const { member, path } = await this.members.require(splitFragment(uri)[0], options);
    return member.hold(await member.view.getResource(path, options));
  }

  /**
   * Creates an empty resource, which the next `save` stores. If the URI names a repository, the packages that were
   * added to this set and that the repository lacks are registered there immediately.
   *
   * @throws `ALREADY_EXISTS` if a file or a node exists at the URI.
   * @throws `READ_ONLY` if the URI names a read-only view.
   */
  async createResource(uri: string, options: CallOptions = {}): Promise<Resource> {
    const file = filePathOf(uri);
    if (file !== undefined) return asResource(await this.files.create(file));
    const { member, path } = await this.members.require(splitFragment(uri)[0], options);
    const { transaction } = member;
    const { session, metamodel } = transaction;
    const missing = [...this.files.packages.given.values()].filter(({ nsUri }) => !metamodel.package(nsUri));
    if (missing.length > 0) await transaction.waitFor((await session.registerPackages(missing, options)).position);
    return member.hold(await transaction.createResource(path, options));
  }

  /** Returns the resource at a URI, and creates it if it does not exist. */
  async getOrCreateResource(uri: string, options: CallOptions = {}): Promise<Resource> {
    return (await this.hasResource(uri, options)) ? this.getResource(uri, options) : this.createResource(uri, options);
  }

  /**
   * Loads the object at `URI#FRAGMENT` with its contents. The fragment is an object's id, or any fragment that EMF
   * writes.
   *
   * @throws `INVALID_ARGUMENT` if the URI has no fragment.
   * @throws `NOT_FOUND` if there is no such resource or object.
   */
  async getObject(uri: string, options: CallOptions = {}): Promise<ModelObject> {
    if (uri.includes("#"))
      return instanceOf(await this.references.load(new ExternalReference(uri), undefined, options));
    throw new OrreryError(
      "INVALID_ARGUMENT",
      "The URI of an object ends in #FRAGMENT. For a resource use getResource.",
    );
  }

  /**
   * Loads the object that an external reference points to.
   *
   * @throws `NOT_FOUND` if there is no such resource or object.
   * @throws `INVALID_ARGUMENT` if the URI is relative and was not read from a feature.
   */
  resolve(value: ExternalReference, options?: CallOptions): Promise<ModelObject>;
  /**
   * Returns the loaded object for the value of a reference, which may be an external reference, a proxy or an object
   * that is already loaded. It returns null for null.
   */
  resolve<T extends object | null>(value: T, options?: CallOptions): Promise<T>;
  async resolve(value: object | null, options: CallOptions = {}): Promise<object | null> {
    if (value === null) return null;
    if (value instanceof ExternalReference) {
      const holder = holderOf(value);
      if (holder || hasScheme(value.uri)) return instanceOf(await this.references.load(value, holder, options));
      throw new OrreryError(
        "INVALID_ARGUMENT",
        `${value.uri} is relative. Read it from its feature, or use getObject.`,
      );
    }
    const handle = handleOf(value);
    const member = this.members.all.find(({ core }) => core === handle.view);
    if (member) return member.view.load(value, options);
    handle.read();
    return value;
  }

  /**
   * Returns the URI by which this set finds a resource or an object.
   *
   * @throws `INVALID_ARGUMENT` if the object is not in this resource set.
   */
  uriOf(object: object): string {
    const handle = handleOf(object);
    handle.read();
    const uri = this.references.uriOf(handle);
    if (uri !== undefined) return uri;
    throw new OrreryError("INVALID_ARGUMENT", `${handle.toString()} is not in this resource set. Attach it first.`);
  }

  /**
   * Commits each transaction that has changes, and then writes the files that have changed. It stops at the first
   * failure, and whatever was stored before that stays stored.
   *
   * @throws `CONFLICT` if a commit conflicts, or if a file was changed on disk after it was read.
   * @throws `INTEGRITY` if a reference leads to an object that is in no resource.
   */
  save(
    options: CallOptions & {
      /** The comment for each commit. */
      readonly comment?: string;
    } = {},
  ): Promise<SaveResult> {
    return this.files.inTurn(async () => {
      const writable = this.members.all.filter(({ core }) => core.edits.mode !== "read");
      if (this.files.edited) {
        this.references.followEdits([...this.files.resources, ...writable.flatMap(({ resources }) => resources)]);
      }
      const commits: CommitResult[] = [];
      const files = await saveFiles(this.files, async () => {
        for (const { transaction } of writable) if (transaction.dirty) commits.push(await transaction.commit(options));
      });
      this.references.afterSave();
      return { commits, files };
    });
  }

  /**
   * Discards the unsaved changes of files, and closes the views that providers supplied. Views that the program added
   * stay open.
   */
  close(): Promise<void> {
    this.files.close(new OrreryError("CLOSED", "This resource set is closed. Make a new one."));
    return this.members.close();
  }

  /** Closes the resource set at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

function asResource(handle: Handle): Resource {
  return instanceOf(handle) as Resource;
}
