import {
  classesNamed,
  crossReferences,
  ExternalReference,
  FOLDER_CLASS,
  foldForSearch,
  matchOf,
  referenceFilter,
  RESOURCE,
  ROOT_ID,
  searchTermsOf,
  singleOf,
  splitPath,
  type Class,
  type Feature,
  type State,
} from "@orrery/model";
import { queryMethods } from "@orrery/protocol";
import type { ClassName, Instance } from "../../objects/class-names.js";
import type { Handle } from "../../objects/handle.js";
import { instanceOf } from "../../objects/instance.js";
import type { ModelObject } from "../../objects/model-object.js";
import { nameOf, requireKind } from "../../objects/node-paths.js";
import type { Folder, Node } from "../../objects/nodes.js";
import { complete } from "../../sync/loading.js";
import { findNodes } from "../../sync/paths.js";
import type { SyncedView } from "../../sync/synced-view.js";
import type { CallOptions } from "../../transport/call-options.js";
import { committedHandle, ownHandle } from "./own.js";
import { wireParameters, type QueryParameter } from "./parameters.js";
import { QueryResults, wireBound } from "./results.js";
import { search } from "./search.js";

/** The options that every query accepts. */
export interface QueryOptions extends CallOptions {
  /** The maximum number of results. By default there is no limit. */
  readonly limit?: number;
}

/** The options of `query.resources`. */
export interface ResourceQueryOptions extends QueryOptions {
  /** The folder to search, or its path. The default is the root folder. */
  readonly folder?: Folder | string;
  /** The text that a node's name must start with. By default every name matches. */
  readonly name?: string;
  /** Whether a node's name must equal `name`. The default is false. */
  readonly exact?: boolean;
}

/** The options of `query.instances`. */
export interface InstanceQueryOptions extends QueryOptions {
  /** Whether to exclude the instances of subtypes. The default is false. */
  readonly exact?: boolean;
}

/** The options of `query.references`. */
export interface ReferenceQueryOptions extends QueryOptions {
  /**
   * The reference features to search, as `Class.feature`, or as `feature` for that name in any class. By default all
   * references are searched.
   */
  readonly features?: readonly string[];
}

/** The options of `query.where`. */
export interface ConditionOptions extends InstanceQueryOptions {
  /** The language of the condition. The default is `"cel"`, which is the only one. */
  readonly language?: string;
  /** A committed object or node, which the condition can use as `context`. */
  readonly context?: ModelObject | Node;
  /** The variables that the condition can use, by name. */
  readonly parameters?: Readonly<Record<string, QueryParameter>>;
  /**
   * How long the server may work on the query, in milliseconds. The default is 30 seconds, and the maximum 5 minutes.
   */
  readonly timeoutMs?: number;
}

/** The options of `query.search`. */
export interface SearchOptions extends QueryOptions {
  /** The class whose instances are searched, including those of its subtypes. By default nodes are searched too. */
  readonly className?: string | undefined;
}

/** A reference that `query.references` has found. */
export interface CrossReference {
  /** The object that has the reference. */
  readonly source: ModelObject;
  /** The feature of `source` that holds the reference. */
  readonly feature: Feature;
  /** The index of the reference in the feature's list, or 0 for a single-valued feature. */
  readonly index: number;
  /** The object or URI that is referred to. */
  readonly target: ModelObject | ExternalReference;
}

type Target = ModelObject | ExternalReference;

/**
 * Searches on the server, at the point that the view shows when the search starts. It is available as `view.query`. The
 * order of the results is unspecified, except for `search`.
 */
export class Queries {
  /** @internal */
  constructor(private readonly view: SyncedView) {}

  /**
   * Finds the nodes that are directly in a folder, by name or name prefix. Uncommitted changes are taken into account.
   */
  resources(options: ResourceQueryOptions = {}): QueryResults<Node> {
    const { view } = this;
    const { folder = "/", name = "", exact = false, limit, signal } = options;
    return new QueryResults(async function* () {
      const parent = await folderHandle(view, folder, signal);
      const matches = (node: Handle): boolean => {
        const own = nameOf(node.read());
        return node.parent === parent && (exact ? own === name : own.startsWith(name));
      };
      const local = view.objects.nodesIn(parent).filter((node) => view.objects.touched.has(node));
      const request = { folder: parent.id, name, exact };
      const method = queryMethods.queryResources;
      for await (const page of parent.base ? search(view, { method, request, limit, signal, local }) : [local]) {
        yield page.filter(matches).map((node) => instanceOf(node) as Node);
      }
    }, limit);
  }

  /**
   * Finds the instances of a class and its subtypes. Uncommitted changes are taken into account.
   *
   * @param className - The class, as `Name`, `prefix:Name` or `NS_URI#Name`. `EObject` finds all model objects.
   * @example
   * ```ts
   * for await (const book of view.query.instances("Book")) console.log(book.title);
   * ```
   */
  instances<Name extends ClassName>(className: Name, options: InstanceQueryOptions = {}): QueryResults<Instance<Name>> {
    const { view } = this;
    const { exact = false, limit, signal } = options;
    return new QueryResults(async function* () {
      const classes = new Set(classesNamed(view.metamodel, className, exact));
      const local = [...view.objects.touched].filter((handle) => !handle.base && classes.has(handle.class as Class));
      const method = queryMethods.queryInstances;
      const request = { className, exact };
      for await (const page of search(view, { method, request, limit, signal, local })) {
        yield page.map(instanceOf);
      }
    }, limit);
  }

  /**
   * Finds the references to the targets. A containment counts only if the child is in another resource. Uncommitted
   * changes are taken into account.
   *
   * @throws `INVALID_ARGUMENT` if a target is not attached to this view.
   */
  references(targets: Target | readonly Target[], options: ReferenceQueryOptions = {}): QueryResults<CrossReference> {
    const { view } = this;
    const { features = [], limit, signal } = options;
    return new QueryResults(async function* () {
      const ids = new Set<string>();
      const uris = new Set<string>();
      for (const target of Array.isArray(targets) ? (targets as Target[]) : [targets]) {
        if (target instanceof ExternalReference) uris.add(target.uri);
        else ids.add(ownHandle(view, target).id);
      }
      const isRoot = (id: string): boolean => {
        const state = view.objects.find(id)?.current;
        return state !== undefined && singleOf(state, RESOURCE) !== undefined;
      };
      const wanted = { ids, uris, isRoot, counts: referenceFilter(view.metamodel, features) };
      const referencesIn = (source: Handle): CrossReference[] =>
        crossReferences<Handle>(source.current as State, wanted).map(({ feature, index, target }) => ({
          source: instanceOf(source),
          feature,
          index,
          target: target instanceof ExternalReference ? target : instanceOf(target),
        }));

      // The targets must be loaded, because only a target's own state says whether it is the root of a resource.
      await complete(view, [...ids].map(view.objects.resolve), 0, signal);
      const request = { targets: [...ids], externalTargets: [...uris], externalFiles: [], features: [...features] };
      const method = queryMethods.queryReferences;
      const local = [...view.objects.touched];
      for await (const page of search(view, { method, request, limit, signal, local })) {
        yield page.flatMap(referencesIn);
      }
    }, limit);
  }

  /**
   * Finds the instances of a class for which a CEL condition on `self` holds. The condition is tested on the committed
   * state.
   *
   * @throws `INVALID_ARGUMENT` if the condition is invalid, or if a parameter is an uncommitted object.
   * @example
   * ```ts
   * const long = await view.query.where("Book", "self.pages > min", { parameters: { min: 500 } });
   * ```
   */
  where<Name extends ClassName>(
    className: Name,
    text: string,
    options: ConditionOptions = {},
  ): QueryResults<Instance<Name>> {
    const { view } = this;
    const { language = "", exact = false, context, parameters = {}, limit, signal } = options;
    return new QueryResults(async function* () {
      const request = {
        language,
        text,
        className,
        exact,
        context: context ? committedHandle(view, context).id : "",
        parameters: wireParameters(view, parameters),
        timeoutMs: wireBound(options.timeoutMs),
      };
      const method = queryMethods.query;
      for await (const page of search(view, { method, request, limit, signal })) {
        yield page.map(instanceOf);
      }
    }, limit);
  }

  /**
   * Finds objects and nodes by a part of their name, their `xmi:id`, their ID attribute or their class's name, in any
   * letter case. Uncommitted changes are taken into account, and the edited objects come first. The others follow with
   * the best match first.
   *
   * @example
   * ```ts
   * const [book] = await view.query.search("frankenst", { className: "Book", limit: 1 });
   * ```
   */
  search(text: string, options: SearchOptions = {}): QueryResults<ModelObject> {
    const { view } = this;
    const { className = "", limit, signal } = options;
    return new QueryResults(async function* () {
      const classes = className === "" ? undefined : new Set(classesNamed(view.metamodel, className, false));
      const folded = foldForSearch(text);
      const matches = ({ id, current }: Handle): boolean =>
        current !== undefined &&
        id !== ROOT_ID &&
        (classes?.has(current.class) ?? true) &&
        matchOf(searchTermsOf(current), current.class, folded) !== undefined;
      const local = [...view.objects.touched].filter(matches);
      const method = queryMethods.queryText;
      for await (const page of search(view, { method, request: { text, className }, limit, signal, local })) {
        yield page.filter(matches).map(instanceOf);
      }
    }, limit);
  }
}

async function folderHandle(
  view: SyncedView,
  folder: Folder | string,
  signal: AbortSignal | undefined,
): Promise<Handle> {
  if (typeof folder !== "string") return ownHandle(view, folder);
  view.requireOpen();
  const names = splitPath(folder);
  return requireKind((await findNodes(view, names, 0, signal))[names.length], FOLDER_CLASS, names);
}
