/** Shows one user, group or role. */
import type { ReactElement, ReactNode } from "react";
import type { RealmGroup, RealmItem, RealmOverview, RealmRole, RealmUser, Requests } from "../../src/api.js";
import { call, connection } from "../state/connection.js";
import { report } from "../state/notices.js";
import { linkTo } from "../state/route.js";
import { useStore } from "../state/store.js";
import { Button } from "../parts/button.js";
import { Field } from "../parts/dialog.js";
import { showChangePassword, showResetPassword } from "./password-forms.js";
import { showPermit } from "./permission-form.js";
import { ACCESS_WORDS, showChoice, showEditUser, showLockUser, showRemove } from "./realm-forms.js";
import { RealmGlyph, RealmLabel } from "./realm-label.js";

type Right = Extract<Requests["editRealm"], { kind: "allow" }>["right"];

const RIGHTS: Record<Right, string> = {
  CREATE_BRANCH: "Create branches",
  RENAME_BRANCH: "Rename branches",
  DELETE_BRANCH: "Delete branches",
  CREATE_TAG: "Create tags",
  UPDATE_TAG: "Change tags",
  DELETE_TAG: "Delete tags",
  REGISTER_PACKAGE: "Register packages",
};

interface Props<Item = RealmItem> {
  item: Item;
  realm: RealmOverview;
}

export function ItemPane({ item, realm }: Props): ReactElement {
  const { opened } = useStore(connection);
  const isMe = item.kind === "User" && item.name === opened?.user;
  return (
    <>
      <header className="heading">
        <div className="title">
          <RealmGlyph item={item} />
          <h1>{item.name}</h1>
          {isMe && <span className="badge">you</span>}
          {item.kind === "User" && item.locked && <span className="badge warn">locked</span>}
          <div className="actions">
            {isMe && <Button action={showChangePassword}>Change password…</Button>}
            {item.kind === "User" && !isMe && (
              <>
                <Button action={() => showResetPassword(item.name)}>Set password…</Button>
                <Button icon="lock" action={() => showLockUser(item)}>
                  {item.locked ? "Unlock…" : "Lock…"}
                </Button>
              </>
            )}
            {item.kind === "User" && <Button icon="edit" label="Edit" action={() => showEditUser(item)} />}
            {!isMe && <Button icon="trash" label="Remove" action={() => showRemove(item)} />}
          </div>
        </div>
        <p className="facts">
          {item.kind}
          {item.kind === "User" && item.fullName && <bdi>{item.fullName}</bdi>}
          {item.kind === "User" && item.email && <bdi>{item.email}</bdi>}
        </p>
      </header>
      <div className="properties">
        {item.kind === "Role" ? <Grants item={item} realm={realm} /> : <Assignments item={item} realm={realm} />}
        {item.kind !== "User" && (
          <Section title={item.kind === "Role" ? "Given to" : "Members"}>
            <Holders item={item} realm={realm} />
          </Section>
        )}
      </div>
    </>
  );
}

function Section({ title, children }: { title: string; children: ReactNode }): ReactElement {
  return (
    <section aria-label={title}>
      <h2>{title}</h2>
      {children}
    </section>
  );
}

/** The groups and the roles of a user or a group. */
function Assignments({ item, realm }: Props<RealmUser | RealmGroup>): ReactElement {
  const assign = ({ id }: RealmItem, assigned: boolean): Promise<unknown> =>
    call("editRealm", { kind: "assign", item: item.id, target: id, assigned });
  const ofKind = (kind: string): RealmItem[] => realm.items.filter((other) => other.kind === kind && other !== item);
  const groups = groupsReachedFrom(item, realm);
  const through = (feature: "groups" | "roles") => (id: string) => groups.find((group) => group[feature].includes(id));
  return (
    <>
      <Section title={item.kind === "User" ? "Groups" : "Inherits from"}>
        <Links noun="group" all={ofKind("Group")} linked={item.groups} through={through("groups")} assign={assign} />
      </Section>
      <Section title="Roles">
        <Links noun="role" all={ofKind("Role")} linked={item.roles} through={through("roles")} assign={assign} />
      </Section>
      {item.kind === "User" && (
        <Section title="Without any role">
          <p className="line">
            {ACCESS_WORDS[item.defaultAccess ?? realm.defaultAccess]}
            <span className="aside">{item.defaultAccess ? "set for this user" : "the default for all users"}</span>
          </p>
        </Section>
      )}
    </>
  );
}

/** The users and groups that are in a group, or that have a role. */
function Holders({ item, realm }: Props<RealmGroup | RealmRole>): ReactElement {
  const all = realm.items.filter((other) => other.kind !== "Role").filter((other) => other !== item);
  const linked = all.filter(({ groups, roles }) => [...groups, ...roles].includes(item.id)).map(({ id }) => id);
  const assign = ({ id }: RealmItem, assigned: boolean): Promise<unknown> =>
    call("editRealm", { kind: "assign", item: id, target: item.id, assigned });
  return <Links noun="user or group" all={all} linked={linked} assign={assign} />;
}

interface LinksProps {
  noun: string;
  all: RealmItem[];
  linked: string[];
  /** Returns the group through which an item applies without being linked. */
  through?: (id: string) => RealmGroup | undefined;
  assign: (other: RealmItem, assigned: boolean) => Promise<unknown>;
}

function Links({ noun, all, linked, through, assign }: LinksProps): ReactElement {
  const direct = all.filter(({ id }) => linked.includes(id));
  const others = all.filter(({ id }) => !linked.includes(id));
  const inherited = others.filter(({ id }) => through?.(id));
  return (
    <>
      <ul>
        {[...direct, ...inherited].map((other) => (
          <li key={other.id} className="line">
            <a className="item-link" href={linkTo({ object: other.id })}>
              <RealmLabel item={other} />
            </a>
            {direct.includes(other) ? (
              <Button icon="close" label={`Remove ${other.name}`} action={() => assign(other, false)} />
            ) : (
              <span className="aside">
                through <bdi>{through?.(other.id)?.name}</bdi>
              </span>
            )}
          </li>
        ))}
      </ul>
      <p className="line add">
        <Button
          tone="quiet"
          icon="plus"
          disabled={others.length === 0}
          action={() => showChoice(`Add a ${noun}`, others, (other) => assign(other, true))}
        >
          Add a {noun}
        </Button>
      </p>
    </>
  );
}

/** The permissions and the rights of a role. */
function Grants({ item }: Props<RealmRole>): ReactElement {
  const allow = (right: Right, allowed: boolean): void =>
    void call("editRealm", { kind: "allow", item: item.id, right, allowed }).catch(report);
  return (
    <>
      <Section title="Permissions">
        <ul>
          {item.permissions.map(({ id, access, covers, branches }) => (
            <li key={id} className="line">
              <span className={`badge ${access === "WRITE" ? "accent" : ""}`}>{access.toLowerCase()}</span>
              <span className="covers">
                {covers} {branches.length > 0 && <span className="detail">on {branches.join(", ")}</span>}
              </span>
              <Button
                icon="close"
                label={`Remove the permission to ${access.toLowerCase()} ${covers}`}
                action={() => call("editRealm", { kind: "retract", item: item.id, permission: id })}
              />
            </li>
          ))}
        </ul>
        <p className="line add">
          <Button tone="quiet" icon="plus" action={() => showPermit(item)}>
            Add a permission
          </Button>
        </p>
      </Section>
      <Section title="Rights">
        <div className="rights">
          {Object.entries(RIGHTS).map(([right, label]) => (
            <Field
              key={right}
              label={label}
              type="checkbox"
              checked={item.rights.includes(right)}
              onChange={({ target }) => allow(right as Right, target.checked)}
            />
          ))}
        </div>
      </Section>
    </>
  );
}

/** Returns the groups of a user or a group, and those that they inherit from. */
function groupsReachedFrom(item: RealmUser | RealmGroup, { items }: RealmOverview): RealmGroup[] {
  const groups = new Map(items.flatMap((each) => (each.kind === "Group" ? [[each.id, each]] : [])));
  const ids = new Set(item.groups);
  for (const id of ids) for (const inherited of groups.get(id)?.groups ?? []) ids.add(inherited);
  return [...ids].flatMap((id) => groups.get(id) ?? []);
}
