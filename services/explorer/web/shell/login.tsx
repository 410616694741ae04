import { useEffect, useState, type ReactElement } from "react";
import type { Responses } from "../../src/api.js";
import { logIn } from "../state/connection.js";
import { post, repository } from "../state/http.js";
import { goToIssuer, takeLoginProblem } from "../state/issuer-login.js";
import { savedWork } from "../state/saved-work.js";
import { Field, Form, textIn } from "../parts/dialog.js";
import { Banner } from "../parts/states.js";

export function Login(): ReactElement {
  const { draft, unsent } = savedWork.state;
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
        <IssuerChoice />
        <Form submit="Log in" cancellable={false} action={(x) => logIn(textIn(x, "user"), textIn(x, "password"))}>
          <Field label="User" name="user" autoComplete="username" required autoFocus />
          <Field label="Password" name="password" type="password" autoComplete="current-password" required />
        </Form>
      </div>
    </main>
  );
}

/** Offers a login through the OpenID Connect issuer, if the explorer has one. */
function IssuerChoice(): ReactElement | null {
  const [issuer, setIssuer] = useState<string | null>(null);
  const [problem, setProblem] = useState<string | null>(null);
  useEffect(() => {
    const offer = (options: Responses["loginOptions"]): void => {
      setIssuer(options.issuer);
      if (options.issuer !== null) setProblem(takeLoginProblem());
    };
    post("loginOptions", {})
      .then((options) => offer(options as Responses["loginOptions"]))
      .catch(() => undefined);
  }, []);
  if (issuer === null) return null;
  return (
    <>
      <Form submit={`Log in with ${issuer}`} cancellable={false} action={goToIssuer}>
        {problem && (
          <Banner tone="bad" icon="warning">
            {problem}
          </Banner>
        )}
      </Form>
      <p className="otherwise">or with a password</p>
    </>
  );
}
