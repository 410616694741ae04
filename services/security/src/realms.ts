/**
 * Caches the realm of each repository, as of its last SecurityChanged event. Reading a new realm also creates the home
 * folders and the permissions that annotations ask for. Every call that follows such an event waits for a policy from
 * here, so nobody sees the realm without them.
 */
import { encodeChange, MAIN_BRANCH, type Metamodel } from "@orrery/model";
import { applyAnnotations, HOME_FOLDER, readRealm, RealmEdit, type Realm } from "@orrery/policy";
import { hasCode, OrreryError, pb, repositoryMethods, rightsMethods } from "@orrery/protocol";
import type { Logger } from "@orrery/runtime";
import { Credentials } from "./credentials.js";
import type { DurableTables } from "./durable-tables.js";
import { load, newId, Nodes, readMetamodel } from "./nodes.js";
import type { Store } from "./store.js";

const SYSTEM_USER = "system";

export interface SecuredRepository {
  readonly repository: string;
  readonly incarnation: string;
  readonly position: number;
  readonly settings: pb.SecurityChanged;
  readonly realm: Realm;
  readonly credentials: Credentials;
}

export class Realms {
  private readonly known = new Map<string, { key: string; reading: Promise<SecuredRepository> }>();

  constructor(
    private readonly tables: DurableTables,
    private readonly logger: Logger,
  ) {}

  /** Returns undefined if the repository is not secured. */
  async current(callerStore: Store): Promise<SecuredRepository | undefined> {
    const { settings, incarnation, position } = await callerStore.ask(rightsMethods.getSecurity, {});
    if (!settings) return undefined;
    const { repository } = callerStore.scope;
    const key = `${incarnation} ${position}`;
    let entry = this.known.get(repository);
    if (entry?.key !== key) {
      const store = callerStore.with({ incarnation, user: SYSTEM_USER });
      entry = { key, reading: this.read(store, settings, position) };
      this.known.set(repository, entry);
    }
    try {
      return await entry.reading;
    } catch (error) {
      if (this.known.get(repository) === entry) this.known.delete(repository);
      throw error;
    }
  }

  private async read(store: Store, settings: pb.SecurityChanged, position: number): Promise<SecuredRepository> {
    const annotations = settings.type === pb.RealmType.ANNOTATION;
    const metamodel = await readMetamodel(store, { position, annotations });
    const point = { branch: MAIN_BRANCH, position };
    const revisions = await load(store, metamodel, { point, ids: [settings.realm], depth: -1 });
    const byId = new Map(revisions.map((revision) => [revision.id, revision]));
    const realm = await readRealm(settings, (ids) => ids.flatMap((id) => byId.get(id) ?? []));
    if (!realm) throw new OrreryError("INTERNAL", `There is no realm at ${settings.path}. Restore a backup.`);

    const { repository, incarnation } = store.scope;
    const credentials = new Credentials(this.tables, incarnation);
    const owners = realm.users.map(({ id }) => id);
    await credentials.keepOnly(owners, position);
    if (realm.homeFolders) await this.complete(store, () => addHomeFolders(store, metamodel, realm));
    if (annotations) await this.complete(store, () => addAnnotated(metamodel, realm, point));
    return { repository, incarnation, position, settings, realm, credentials };
  }

  /**
   * Commits an addition to the realm. If that is refused, because another replica was first or a lock is in the way, it
   * is tried again at the next event.
   */
  private async complete(store: Store, prepare: () => Commit | Promise<Commit>): Promise<void> {
    try {
      const { edit, ...rest } = await prepare();
      const changes = edit.changes.map((change) => encodeChange(change));
      if (changes.length === 0) return;
      const request = { ...pb.CommitRequest.fromPartial(rest), changes, perObjectConflicts: true };
      await store.append(repositoryMethods.commit, request);
    } catch (error) {
      if (hasCode(error, "UNAVAILABLE")) throw error;
      if (hasCode(error, "CONFLICT") || hasCode(error, "ALREADY_EXISTS")) return;
      this.logger.warn({ err: error, repository: store.scope.repository }, "The realm could not be completed");
    }
  }
}

interface Commit {
  readonly edit: RealmEdit;
  readonly comment: string;
  readonly base?: pb.Point;
}

async function addHomeFolders(store: Store, metamodel: Metamodel, { users }: Realm): Promise<Commit> {
  const edit = new RealmEdit(metamodel, newId);
  const nodes = new Nodes(await load(store, metamodel, { paths: [HOME_FOLDER], folderDepth: 1 }), edit);
  const home = nodes.folder([HOME_FOLDER]);
  for (const { name } of users) if (!nodes.find(home, name)) nodes.folder([HOME_FOLDER, name]);
  return { edit, comment: "Create home folders" };
}

function addAnnotated(metamodel: Metamodel, realm: Realm, base: pb.Point): Commit {
  const edit = new RealmEdit(metamodel, newId);
  applyAnnotations(edit, realm, metamodel.packages);
  return { edit, comment: "Grant what the packages' annotations list", base };
}
