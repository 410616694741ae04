/**
 * Keeps administrators from taking their own administration away. The repository only demands that some administrator
 * remains, and that one may have no password, or have left the company. The person at the page can certainly log in.
 */
import { meta, type Identity, type ModelObject, type Realm, type Session } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import { idOf } from "../reading/items.js";
import { groupsOf, listIn } from "./realm.js";

/** Call this before an edit. It returns a check that throws if the edit has cost the user their administration. */
export async function guardOwnAccess(session: Session, identity: Identity, realm: Realm): Promise<() => void> {
  const user = realm.find("User", identity.user);
  // An issuer's token can add groups that the realm does not list for the user.
  const listed = withInherited(user ? groupsOf(user) : []);
  const added = realm.list("Group").filter((x) => identity.groups.includes(x.name as string) && !listed.includes(x));
  const claimed = added.filter((group) => !added.some((other) => groupsOf(other).includes(group)));
  const isPresent = (item: ModelObject): boolean => meta(item).container !== null;

  /** Returns the ids of the user's permissions to write, and null if the default access is WRITE. */
  const grants = (): (string | null)[] => {
    if (user && (user.locked || !isPresent(user))) return [];
    const own = user ? [user] : [];
    const groups = withInherited([...own.flatMap((x) => [...groupsOf(x)]), ...claimed.filter(isPresent)]);
    const roles = [...own, ...groups].flatMap((assignee) => [...listIn(assignee, "roles")]);
    const ids = roles.flatMap((role) => listIn(role, "permissions").filter((x) => x.access === "WRITE")).map(idOf);
    const { defaultAccess } = user && meta(user).isSet("defaultAccess") ? user : realm.root;
    return defaultAccess === "WRITE" ? [null, ...ids] : ids;
  };

  const before = grants();
  const { reasons = [] } = user ? await session.security.explain(identity.user, idOf(realm.root)) : {};
  const decisive = reasons.filter(({ access }) => access === "WRITE").map(({ permission }) => permission);
  return () => {
    const after = new Set(grants());
    // The repository cannot explain access that comes from an issuer's groups, so all of that has to stay.
    if (decisive.length > 0 ? decisive.some((x) => after.has(x)) : before.every((x) => after.has(x))) return;
    const message = "After this you might no longer be an administrator. If you mean it, ask another one to do it.";
    throw new OrreryError("FAILED_PRECONDITION", message);
  };
}

function withInherited(direct: readonly ModelObject[]): ModelObject[] {
  const groups = new Set(direct);
  for (const group of groups) for (const inherited of groupsOf(group)) groups.add(inherited);
  return [...groups];
}
