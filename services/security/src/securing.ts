import { encodeChange, joinPath, RESOURCE_CLASS, splitPath } from "@orrery/model";
import { createRealm, FIRST_USER, HOME_FOLDER, REALM_PACKAGE, RealmEdit, SECURITY_URI } from "@orrery/policy";
import { OrreryError, pb, repositoryMethods, rightsMethods } from "@orrery/protocol";
import { Credentials } from "./credentials.js";
import type { DurableTables } from "./durable-tables.js";
import { load, newId, Nodes, readMetamodel } from "./nodes.js";
import { generatePassword, hashPassword } from "./passwords.js";
import type { Store } from "./store.js";

const DEFAULT_PATH = "/security";

/**
 * Creates the realm. The password is stored first, so a failure may leave an unused hash but never a realm that nobody
 * can log in to.
 */
export async function secure(
  request: pb.SecureRepositoryRequest,
  callerStore: Store,
  tables: DurableTables,
): Promise<pb.SecureRepositoryResponse> {
  const names = splitPath(request.path || DEFAULT_PATH);
  const path = joinPath(names);
  const name = names.pop();
  if (name === undefined || (request.homeFolders && (names[0] ?? name) === HOME_FOLDER)) {
    throw new OrreryError("INVALID_ARGUMENT", `The realm cannot be at ${path}. Choose a path like ${DEFAULT_PATH}.`);
  }
  if (path.includes("${user}")) throw new OrreryError("INVALID_ARGUMENT", "The realm's path cannot hold ${user}.");
  const { settings, incarnation } = await callerStore.ask(rightsMethods.getSecurity, {});
  if (settings) {
    const message = `The repository "${callerStore.scope.repository}" is secured already. Its realm is ${settings.path}.`;
    throw new OrreryError("ALREADY_EXISTS", message);
  }
  const generatedPassword = request.password === "" ? generatePassword() : "";
  const hash = await hashPassword(request.password || generatedPassword);

  const store = callerStore.with({ incarnation });
  await store.append(repositoryMethods.registerPackages, { requestId: "", packages: [REALM_PACKAGE], dialects: [] });
  const metamodel = await readMetamodel(store, { nsUris: [SECURITY_URI] });
  const edit = new RealmEdit(metamodel, newId);
  const nodes = new Nodes(await load(store, metamodel, { paths: [path, HOME_FOLDER] }), edit);
  const folder = nodes.folder(names);
  if (nodes.find(folder, name)) {
    throw new OrreryError("ALREADY_EXISTS", `${path} already exists. Choose another path for the realm.`);
  }
  if (request.homeFolders) nodes.folder([HOME_FOLDER]);
  const realm = nodes.create(RESOURCE_CLASS, folder, name);
  const { root, user } = createRealm(edit, path, request.homeFolders);
  edit.add(realm, { contents: root });

  await new Credentials(tables, incarnation).setHash(user, 0, hash);
  const type = request.type === pb.RealmType.ANNOTATION ? request.type : pb.RealmType.DEFAULT;
  const changes = edit.changes.map((change) => encodeChange(change));
  const { position } = await store.append(rightsMethods.secure, { settings: { realm, path, type }, changes });
  return { position, user: FIRST_USER, generatedPassword };
}
