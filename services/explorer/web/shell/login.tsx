import type { ReactElement } from "react";
import { logIn } from "../link/connection.js";
import { repository } from "../link/http.js";
import { kept } from "../link/kept.js";
import { Field, Form, textIn } from "../parts/dialog.js";

export function Login(): ReactElement {
  const { draft, unsent } = kept.state;
  return (
    <main className="login">
      <div className="card">
        <img src="/icon.svg" alt="" />
        <h1>Log in to {repository}</h1>
        <p>
          {draft !== null || unsent.length > 0
            ? "Your login has ended. Your uncommitted edits will be there when you are back."
            : "This repository is secured. Its administrator can give you an account."}
        </p>
        <Form submit="Log in" cancellable={false} action={(x) => logIn(textIn(x, "user"), textIn(x, "password"))}>
          <Field label="User" name="user" autoComplete="username" required autoFocus />
          <Field label="Password" name="password" type="password" autoComplete="current-password" required />
        </Form>
      </div>
    </main>
  );
}
