import { useState, type ReactElement } from "react";
import { call, connection, logIn } from "../state/connection.js";
import { announceAfterReload } from "../state/notices.js";
import { Button } from "../parts/button.js";
import { closeDialog, Dialog, Field, Form, showDialog, showForm, textIn } from "../parts/dialog.js";

/** Changing a password ends all of the user's logins, so the page then logs in with the new one. */
export function showChangePassword(): void {
  const user = connection.state.opened?.user ?? "";
  showForm("Change your password", {
    submit: "Change",
    async action(fields) {
      const newPassword = textIn(fields, "new");
      if (newPassword !== textIn(fields, "again")) throw new Error("The new passwords differ. Type them again.");
      await call("changePassword", { oldPassword: textIn(fields, "old"), newPassword });
      announceAfterReload("Your password is changed.");
      await logIn(user, newPassword);
    },
    children: (
      <>
        <p>This ends your logins in other browsers and on the command line, and your locks. Your edits are kept.</p>
        <input hidden readOnly autoComplete="username" value={user} />
        <Field label="Current password" name="old" type="password" autoComplete="current-password" required />
        <Field label="New password" name="new" type="password" autoComplete="new-password" required />
        <Field label="New password again" name="again" type="password" autoComplete="new-password" required />
      </>
    ),
  });
}

export function showResetPassword(user: string, { isNew = false } = {}): void {
  showDialog(<ResetPassword user={user} isNew={isNew} />);
}

function ResetPassword({ user, isNew }: { user: string; isNew: boolean }): ReactElement {
  const [generated, setGenerated] = useState<string>();
  const reset = async (fields: FormData): Promise<void> => {
    const given = textIn(fields, "password");
    const password = await call("resetPassword", { user, password: given });
    if (given === "") setGenerated(password);
    else closeDialog();
  };
  if (generated !== undefined) {
    return (
      <Dialog key="generated" title={`The password of ${user}`}>
        <div className="form">
          <p>Pass it on now. It cannot be shown again.</p>
          <Field label="Generated password" readOnly value={generated} onFocus={({ target }) => target.select()} />
          <footer>
            <Button tone="primary" action={closeDialog}>
              Done
            </Button>
          </footer>
        </div>
      </Dialog>
    );
  }
  return (
    <Dialog title={`Set a password for ${user}`}>
      <Form submit="Set the password" action={reset}>
        <p>
          {isNew ? "The user is added, and needs a password to log in with one." : "This ends all of their logins."}
        </p>
        <Field
          label="Password"
          name="password"
          type="password"
          autoComplete="new-password"
          placeholder="Leave it empty to generate one"
        />
      </Form>
    </Dialog>
  );
}
