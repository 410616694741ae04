import { FOLDER_CLASS, joinPath, RESOURCE_CLASS, ROOT_ID, splitPath } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import {
  matcherOf,
  pathOf,
  resourceUriOf,
  viewUriOf,
  type UriScheme,
} from "../../features/resource-sets/uri-scheme.js";
import { formatRepositoryUri, parseRepositoryUri, portableUri } from "../../features/resource-sets/uri.js";
import type { Handle } from "../../objects/handle.js";
import type { Resource } from "../../objects/nodes.js";
import type { ViewEvents } from "../../sync/view-events.js";
import type { TransactionBase } from "../transaction-base.js";
import type { ViewBase } from "../view-base.js";
import type { ViewCore } from "../view-core.js";
import type { Membership, OwnerTypes } from "../view-owners.js";
import { SERVER_URIS } from "./built-in-providers.js";

export interface MemberTypes extends OwnerTypes {
  readonly provider: UriScheme;
}

/** A provider, and the URI by which it knows a view. */
export interface Naming<Provider extends UriScheme = UriScheme> {
  readonly provider: Provider;
  readonly viewUri: string;
}

/** A path in one of the views of a resource set. */
export interface Location<Types extends MemberTypes = MemberTypes> {
  readonly member: Member<Types>;
  readonly path: string;
}

/** One view's place in a resource set. */
export class Member<Types extends MemberTypes = MemberTypes> implements Membership<Types> {
  readonly core: ViewCore;
  /** Keeps the resources that were loaded through the set in memory. The view itself holds them only weakly. */
  private readonly held = new Set<object>();

  constructor(
    readonly view: ViewBase<ViewEvents, Types>,
    readonly resourceSet: Types["resourceSet"],
    readonly supplied: Naming<Types["provider"]> | undefined,
  ) {
    this.core = view.core;
    view.membership = this;
  }

  leave(): void {
    this.view.membership = undefined;
    this.held.clear();
  }

  get viewUri(): string {
    return this.naming.viewUri;
  }

  /** The resources that the view has loaded, whether through the set or not. */
  get resources(): Handle[] {
    const root = this.core.objects.find(ROOT_ID);
    const nodes = new Set(root && [root]);
    for (const node of nodes) {
      if (node.class === FOLDER_CLASS) for (const child of this.core.objects.nodesIn(node)) nodes.add(child);
    }
    return [...nodes].filter((node) => node.class === RESOURCE_CLASS);
  }

  get transaction(): TransactionBase<Types> {
    if (this.core.edits.mode !== "read") return this.view as TransactionBase<Types>;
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

  /** Returns the path that a URI names, if the URI names exactly this view. */
  servedPath(uri: string): string | undefined {
    return pathUnder(this.naming, uri, (viewUri) => viewUri);
  }

  /**
   * Returns the path that a reference's URI names, if the URI leads into this view. It may have the provider's form or
   * the server's form, and its user and `transactional` parameter are ignored.
   */
  reachedPath(uri: string): string | undefined {
    return pathUnder(this.naming, uri, portableUri) ?? pathUnder(this.connection, uri, portableUri);
  }

  private get naming(): Naming {
    return this.supplied ?? this.connection;
  }

  private get connection(): Naming {
    const { view, core } = this;
    const viewUri = formatRepositoryUri({
      ...parseRepositoryUri(core.session.client.url),
      branch: view.branch === "MAIN" ? undefined : view.branch,
      at: view.historical ? String(view.position) : undefined,
      transactional: core.edits.mode !== "read",
    });
    return { provider: SERVER_URIS, viewUri };
  }
}

function pathUnder({ provider, viewUri }: Naming, uri: string, key: (viewUri: string) => string): string | undefined {
  const matches = matcherOf(provider.pattern).test(uri) && key(viewUriOf(provider, uri)) === key(viewUri);
  return matches ? pathOf(provider, uri) : undefined;
}
