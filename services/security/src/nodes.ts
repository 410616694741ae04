/** Reads the repository, and makes the folders that the service's own commits need. */
import { randomBytes } from "node:crypto";
import {
  containerOf,
  decodeRevision,
  Entry,
  FOLDER_CLASS,
  Metamodel,
  NAME,
  NODE_CLASS,
  NODES,
  ROOT_ID,
  singleOf,
  type Class,
  type Revision,
} from "@orrery/model";
import type { RealmEdit } from "@orrery/policy";
import { OrreryError, pb, repositoryMethods } from "@orrery/protocol";
import type { Store } from "./store.js";

export function newId(): string {
  return randomBytes(12).toString("base64url").replace(/^-/, "_");
}

export async function readMetamodel(store: Store, request: Partial<pb.ListPackagesRequest>): Promise<Metamodel> {
  const responses = await store.readAll(repositoryMethods.listPackages, pb.ListPackagesRequest.fromPartial(request));
  return Metamodel.EMPTY.with(responses.flatMap(({ packages }) => packages));
}

export async function load(store: Store, metamodel: Metamodel, request: Partial<pb.LoadRequest>): Promise<Revision[]> {
  const responses = await store.readAll(repositoryMethods.load, pb.LoadRequest.fromPartial(request));
  return responses.flatMap(({ revisions }) => revisions.map((bytes) => decodeRevision(bytes, metamodel)));
}

/** The nodes that were loaded, together with those that an edit adds. */
export class Nodes {
  private readonly byPlace = new Map<string, Pick<Revision, "id" | "class">>();

  constructor(
    loaded: readonly Revision[],
    private readonly edit: RealmEdit,
  ) {
    for (const node of loaded.filter((revision) => revision.class.isA(NODE_CLASS))) {
      this.byPlace.set(`${containerOf(node) as string}/${singleOf(node, NAME) as string}`, node);
    }
  }

  find(folder: string, name: string): Pick<Revision, "id" | "class"> | undefined {
    return this.byPlace.get(`${folder}/${name}`);
  }

  create(type: Class, folder: string, name: string): string {
    const id = this.edit.create(type, { name, $container: new Entry(NODES, folder) });
    this.byPlace.set(`${folder}/${name}`, { id, class: type });
    return id;
  }

  /** Returns the id of the folder at a path, and creates the folders that are missing. */
  folder(names: readonly string[]): string {
    return names.reduce((folder, name) => {
      const found = this.find(folder, name);
      if (!found || found.class === FOLDER_CLASS) return found?.id ?? this.create(FOLDER_CLASS, folder, name);
      const message = `/${names.join("/")} cannot be a folder, for "${name}" is none. Move that away.`;
      throw new OrreryError("FAILED_PRECONDITION", message);
    }, ROOT_ID);
  }
}
