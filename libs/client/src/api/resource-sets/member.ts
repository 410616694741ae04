import { FOLDER_CLASS, joinPath, RESOURCE_CLASS, ROOT_ID, splitPath } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { Handle } from "../../objects/handle.js";
import type { Contents } from "../view-core.js";
import type { Resource } from "../../objects/nodes.js";
import type { Transaction } from "../transaction-base.js";
import type { View } from "../view-base.js";
import { connectionProvider } from "./built-in-providers.js";
import type { ResourceSet } from "../resource-set.js";
import { formatRepositoryUri, parseRepositoryUri, portableUri } from "./uri.js";
import { matcherOf, pathOf, resourceUriOf, viewUriOf, type ViewProvider } from "./uri-scheme.js";

/** A provider, and what it calls a view. */
export interface Naming {
  readonly provider: ViewProvider;
  readonly viewUri: string;
}

const members = new WeakMap<View, Member>();

/** One view's place in a resource set. */
export class Member {
  readonly contents: Contents;
  /** The resources that were loaded through the set, which a view alone would let go of. */
  private readonly held = new Set<object>();

  constructor(
    readonly view: View,
    readonly resourceSet: ResourceSet,
    /** Undefined: the program opened the view itself. */
    readonly supplied: Naming | undefined,
  ) {
    this.contents = view["contents"];
    members.set(view, this);
  }

  static of(view: View): Member | undefined {
    return members.get(view);
  }

  leave(): void {
    members.delete(this.view);
    this.held.clear();
  }

  get viewUri(): string {
    return this.naming.viewUri;
  }

  /** Those that the view holds, however they were loaded. */
  get resources(): Handle[] {
    const root = this.contents.find(ROOT_ID);
    const nodes = new Set(root && [root]);
    for (const node of nodes) {
      if (node.class === FOLDER_CLASS) for (const child of this.contents.nodesIn(node)) nodes.add(child);
    }
    return [...nodes].filter((node) => node.class === RESOURCE_CLASS);
  }

  get transaction(): Transaction {
    if (this.contents.mode !== "read") return this.view as Transaction;
    throw new OrreryError("READ_ONLY", `${this.viewUri} is read-only. Use a URI with transactional=true.`);
  }

  hold(resource: Resource): Resource {
    this.held.add(resource);
    return resource;
  }

  resourceUri(path: string): string {
    const { provider, viewUri } = this.naming;
    return resourceUriOf(provider, viewUri, joinPath(splitPath(path)));
  }

  /** The path, if the URI names exactly this view. */
  servedPath(uri: string): string | undefined {
    return pathUnder(this.naming, uri, (viewUri) => viewUri);
  }

  /** The path, if a reference's URI leads into this view: in either form, whoever opened it, for whatever use. */
  reachedPath(uri: string): string | undefined {
    return pathUnder(this.naming, uri, portableUri) ?? pathUnder(this.connection, uri, portableUri);
  }

  private get naming(): Naming {
    return this.supplied ?? this.connection;
  }

  private get connection(): Naming {
    const { view, contents } = this;
    const viewUri = formatRepositoryUri({
      ...parseRepositoryUri(contents.source.client.url),
      branch: view.branch === "MAIN" ? undefined : view.branch,
      at: view.historical ? String(view.position) : undefined,
      transactional: contents.mode !== "read",
    });
    return { provider: connectionProvider, viewUri };
  }
}

function pathUnder({ provider, viewUri }: Naming, uri: string, key: (viewUri: string) => string): string | undefined {
  const matches = matcherOf(provider.pattern).test(uri) && key(viewUriOf(provider, uri)) === key(viewUri);
  return matches ? pathOf(provider, uri) : undefined;
}
