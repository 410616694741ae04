/** The forms that add, change and remove users, groups and roles. */
import type { ReactElement } from "react";
import type { AccessLevel, RealmItem, RealmUser } from "../../src/api.js";
import { call } from "../state/connection.js";
import { go } from "../state/route.js";
import { closeDialog, Dialog, Field, Form, Selection, showDialog, showForm, textIn } from "../parts/dialog.js";
import { showResetPassword } from "./password-forms.js";

export const ACCESS_WORDS: Record<AccessLevel, string> = {
  NONE: "No access",
  READ: "Read access to everything",
  WRITE: "Write access to everything, as an administrator",
};

const ON_REMOVAL: Record<RealmItem["kind"], string> = {
  User: "They are disconnected, and lose their password, tokens and locks. Their commits stay. To keep the account for later, lock it instead.",
  Group: "Its members lose the roles that they have through it.",
  Role: "Everybody who has it loses its permissions and rights.",
};

export function showAdd(type: RealmItem["kind"]): void {
  const add = async (fields: FormData): Promise<void> => {
    const name = textIn(fields, "name").trim();
    const { added } = await call("editRealm", { kind: "add", type, name });
    go({ tab: type, object: added });
    closeDialog();
    if (type === "User") showResetPassword(name, { isNew: true });
  };
  showDialog(
    <Dialog title={`New ${type.toLowerCase()}`}>
      <Form submit="Add" action={add}>
        <Field label="Name" name="name" required />
      </Form>
    </Dialog>,
  );
}

export function showRemove({ id, kind, name }: RealmItem): void {
  showForm(`Remove the ${kind.toLowerCase()} ${name}?`, {
    submit: "Remove",
    danger: true,
    async action() {
      await call("editRealm", { kind: "remove", item: id });
      go({ tab: kind, object: undefined }, { replace: true });
    },
    children: <p>{ON_REMOVAL[kind]}</p>,
  });
}

export function showLockUser({ id, name, locked }: RealmUser): void {
  const verb = locked ? "Unlock" : "Lock";
  showForm(`${verb} the account of ${name}?`, {
    submit: verb,
    danger: !locked,
    action: () => call("editRealm", { kind: "lockUser", item: id, locked: !locked }),
    children: (
      <p>{locked ? "They can log in again." : "They are disconnected, and cannot log in until you unlock it."}</p>
    ),
  });
}

export function showEditUser({ id, name, fullName, email, defaultAccess }: RealmUser): void {
  showForm(`Edit ${name}`, {
    submit: "Save",
    action: (fields) =>
      call("editRealm", {
        kind: "editUser",
        item: id,
        fullName: textIn(fields, "fullName"),
        email: textIn(fields, "email"),
        defaultAccess: (textIn(fields, "access") || null) as AccessLevel | null,
      }),
    children: (
      <>
        <Field label="Full name" name="fullName" defaultValue={fullName} />
        <Field label="E-mail address" name="email" defaultValue={email} />
        <Selection label="Without any role" name="access" defaultValue={defaultAccess ?? ""}>
          <option value="">The default for all users</option>
          {accessOptions()}
        </Selection>
      </>
    ),
  });
}

export function showRealmDefault(access: AccessLevel): void {
  showForm("Default access", {
    submit: "Save",
    action: (fields) => call("editRealm", { kind: "setRealmDefault", access: textIn(fields, "access") as AccessLevel }),
    children: (
      <Selection
        label="What every user has, unless they have a default of their own"
        name="access"
        defaultValue={access}
      >
        {accessOptions()}
      </Selection>
    ),
  });
}

export function showChoice(title: string, items: RealmItem[], choose: (item: RealmItem) => Promise<unknown>): void {
  const kinds = [...new Set(items.map(({ kind }) => kind))].sort().reverse();
  showForm(title, {
    submit: "Add",
    action: (fields) => choose(items.find(({ id }) => id === fields.get("item")) as RealmItem),
    children: (
      <Selection label="Name" name="item" required defaultValue="">
        <option value="" disabled>
          Choose…
        </option>
        {kinds.map((kind) => (
          <optgroup key={kind} label={`${kind}s`}>
            {items
              .filter((item) => item.kind === kind)
              .map(({ id, name }) => (
                <option key={id} value={id}>
                  {name}
                </option>
              ))}
          </optgroup>
        ))}
      </Selection>
    ),
  });
}

function accessOptions(): ReactElement[] {
  return Object.entries(ACCESS_WORDS).map(([access, words]) => (
    <option key={access} value={access}>
      {words}
    </option>
  ));
}
