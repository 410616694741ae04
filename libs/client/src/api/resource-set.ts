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

export interface ViewRequest extends CallOptions {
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

/** The views of one resource set: one for each view URI. */
export interface ViewSet {
  readonly resourceSet: ResourceSet;
  readonly views: readonly View[];
  /** Takes in a view that the program has opened, and will close. */
  add(view: View): void;
  /** The view stays open, and its resources leave the resource set. */
  remove(view: View): void;
  /** The view that serves a URI: one of the set, else one from a provider. Null: every provider has declined. */
  provide(uri: string, options?: CallOptions): Promise<View | null>;
}

const registeredSessions = new Set<Session>();
const BUILT_IN_PROVIDERS: readonly ViewProvider[] = [
  connectionProvider<View>((url, options) => connect(url, options)),
  sessionProvider<View>(registeredSessions),
];

/** Lets `orrery:///repository/path` use this session, until it is closed or the returned function is called. */
export function registerSession(session: Session): () => void {
  registeredSessions.add(session);
  return () => void registeredSessions.delete(session);
}

/** The view providers that resource sets ask. It starts with the built-in ones. */
export class ViewProviders extends ViewProvidersBase<ViewProvider> {
  /** @param discovers - Whether to look for the application's declared providers when a URI is first loaded. */
  constructor(discovers = false) {
    super(discovers);
    for (const provider of BUILT_IN_PROVIDERS) this.add(provider);
  }
}

/** The providers that a resource set uses unless it is given others. */
export const viewProviders = new ViewProviders(true);

export interface ResourceSetOptions {
  /** For files, which also know the packages of the set's repositories. */
  readonly packages?: readonly PackageDescription[];
  /** Default: `viewProviders`. */
  readonly providers?: ViewProviders;
}

export interface SaveResult {
  /** One for each transaction that had changes. */
  readonly commits: CommitResult[];
  /** The names of the files that were written. */
  readonly files: string[];
}

/** Resources from repositories and from XMI files, by URI. A URI without a scheme is the name of a file. */
export class ResourceSet implements AsyncDisposable {
  private readonly files: Files;
  private readonly members: Members<Owners>;
  private readonly references: References;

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

  get viewSet(): ViewSet {
    return this.members;
  }

  /** Its files, then the resources that its views hold. */
  get resources(): Resource[] {
    const files = this.files.closed ? [] : this.files.resources;
    return [...files, ...this.members.all.flatMap(({ resources }) => resources)].map(asResource);
  }

  get dirty(): boolean {
    return (!this.files.closed && this.files.edited) || this.members.views.some(({ dirty }) => dirty);
  }

  addPackages(packages: readonly PackageDescription[]): void {
    this.files.packages.add(packages.map((given) => pb.Package.fromPartial(given)));
  }

  /** Adds the packages of `.ecore` files or plug-in jars, or of directories of them. */
  async loadPackages(files: readonly string[]): Promise<void> {
    const sources = await findMetamodels(files, { whole: true });
    this.addPackages((await readMetamodels(sources, this.files.metamodel)).packages);
  }

  async hasResource(uri: string, options: CallOptions = {}): Promise<boolean> {
    const file = filePathOf(uri);
    if (file !== undefined) return this.files.has(file);
    const { member, path } = await this.members.require(splitFragment(uri)[0], options);
    return member.view.hasResource(path, options);
  }

  /** Loads it whole, or gives the one that is loaded. */
  async getResource(uri: string, options: CallOptions = {}): Promise<Resource> {
    const file = filePathOf(uri);
    if (file !== undefined) return asResource(await this.files.load(file));
    const { member, path } = await this.members.require(splitFragment(uri)[0], options);
    return member.hold(await member.view.getResource(path, options));
  }

  /** It is stored by the next save. A repository is at once given those of the set's packages that it lacks. */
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

  async getOrCreateResource(uri: string, options: CallOptions = {}): Promise<Resource> {
    return (await this.hasResource(uri, options)) ? this.getResource(uri, options) : this.createResource(uri, options);
  }

  /** The object at `URI#FRAGMENT`, with its contents. The fragment is an object's id, or any that EMF would write. */
  async getObject(uri: string, options: CallOptions = {}): Promise<ModelObject> {
    if (uri.includes("#"))
      return instanceOf(await this.references.load(new ExternalReference(uri), undefined, options));
    throw new OrreryError(
      "INVALID_ARGUMENT",
      "The URI of an object ends in #FRAGMENT. For a resource use getResource.",
    );
  }

  /** The object that the value of a reference stands for, be that a URI, a proxy or the object itself. */
  resolve(value: ExternalReference, options?: CallOptions): Promise<ModelObject>;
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

  /** The URI of a resource or an object, by which this set finds it. */
  uriOf(object: object): string {
    const handle = handleOf(object);
    handle.read();
    const uri = this.references.uriOf(handle);
    if (uri !== undefined) return uri;
    throw new OrreryError("INVALID_ARGUMENT", `${handle.toString()} is not in this resource set. Attach it first.`);
  }

  /** Commits each transaction that has changes, then writes the files that differ. A refusal stops it there. */
  save(options: CallOptions & { readonly comment?: string } = {}): Promise<SaveResult> {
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

  /** Drops what is not saved, and closes the views that providers supplied. */
  close(): Promise<void> {
    this.files.close(new OrreryError("CLOSED", "This resource set is closed. Make a new one."));
    return this.members.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

function asResource(handle: Handle): Resource {
  return instanceOf(handle) as Resource;
}
