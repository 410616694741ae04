import {
  classesNamed,
  crossReferences,
  ExternalReference,
  FOLDER_CLASS,
  referenceFilter,
  RESOURCE,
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

export interface QueryOptions extends CallOptions {
  /** The most results wanted. */
  readonly limit?: number;
}

export interface ResourceQueryOptions extends QueryOptions {
  /** A folder, or its path. Default: the root folder. */
  readonly folder?: Folder | string;
  /** What a node's name starts with. */
  readonly name?: string;
  /** The name must be equal. */
  readonly exact?: boolean;
}

export interface InstanceQueryOptions extends QueryOptions {
  /** Leaves out the instances of subtypes. */
  readonly exact?: boolean;
}

export interface ReferenceQueryOptions extends QueryOptions {
  /** The references that count, as `Class.feature`, or `feature` for those of that name in any class. Default: all. */
  readonly features?: readonly string[];
}

export interface ConditionOptions extends InstanceQueryOptions {
  /** Default: "cel", which is the only one. */
  readonly language?: string;
  /** An object that the text knows as `context`. */
  readonly context?: ModelObject | Node;
  /** Variables of the text, by name. */
  readonly parameters?: Readonly<Record<string, QueryParameter>>;
  /** How long the server may work on it. Default: 30 seconds. At most 5 minutes. */
  readonly timeoutMs?: number;
}

export interface CrossReference {
  readonly source: ModelObject;
  readonly feature: Feature;
  /** 0 for a single-valued feature. */
  readonly index: number;
  readonly target: ModelObject | ExternalReference;
}

type Target = ModelObject | ExternalReference;

/** Searches on the server, at the point that the view shows when the search starts. Results come in no set order. */
export class Queries {
  /** @internal */
  constructor(private readonly view: SyncedView) {}

  /** The nodes directly in a folder. */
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

  /** The objects of the class `Name`, `prefix:Name` or `NS_URI#Name`. `EObject` finds all model objects. */
  instances<Name extends ClassName>(className: Name, options: InstanceQueryOptions = {}): QueryResults<Instance<Name>> {
    const { view } = this;
    const { exact = false, limit, signal } = options;
    return new QueryResults(async function* () {
      const classes = new Set(classesNamed(view.metamodel, className, exact));
      const local = [...view.objects.touched].filter((handle) => !handle.base && classes.has(handle.class as Class));
      const [method, request] = [queryMethods.queryInstances, { className, exact }];
      for await (const page of search(view, { method, request, limit, signal, local })) {
        yield page.map(instanceOf);
      }
    }, limit);
  }

  /** Every reference to the targets. Containment counts only where the child is in another resource. */
  references(targets: Target | readonly Target[], options: ReferenceQueryOptions = {}): QueryResults<CrossReference> {
    const { view } = this;
    const { features = [], limit, signal } = options;
    return new QueryResults(async function* () {
      const [ids, uris] = [new Set<string>(), new Set<string>()];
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

      // Whether containing a target counts is written in the target.
      await complete(view, [...ids].map(view.objects.resolve), 0, signal);
      const request = { targets: [...ids], externalTargets: [...uris], externalFiles: [], features: [...features] };
      const [method, local] = [queryMethods.queryReferences, [...view.objects.touched]];
      for await (const page of search(view, { method, request, limit, signal, local })) {
        yield page.flatMap(referencesIn);
      }
    }, limit);
  }

  /** The objects of a class for which a condition on `self` holds. It is tested on what has been committed. */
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
