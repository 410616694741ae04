import type { ReactElement } from "react";
import { showChangePassword } from "../access/password-forms.js";
import { connection, logIn, logOut } from "../state/connection.js";
import { useStore } from "../state/store.js";
import { Button } from "../parts/button.js";
import { Field, showForm, textIn } from "../parts/dialog.js";
import { Age, Avatar } from "../parts/labels.js";
import { counted } from "../parts/words.js";

const MAX_FACES = 4;

/** Shows the user and the others who are connected. */
export function People(): ReactElement {
  const { people, opened, edits } = useStore(connection);
  const me = opened?.user ?? "";
  const others = people.filter(({ user }) => user !== me);
  return (
    <>
      <Button
        tone="quiet"
        popoverTarget="people"
        aria-label={`Who is connected: ${me} and ${counted(others.length, "other")}`}
      >
        <span className="faces">
          {others.length > MAX_FACES && <span className="more">+{others.length - MAX_FACES}</span>}
          {others.slice(0, MAX_FACES).map(({ user }) => (
            <Avatar key={user} user={user} />
          ))}
          <Avatar user={me} />
        </span>
        <bdi className="me">{me}</bdi>
      </Button>
      <section id="people" className="people" popover="auto" aria-label="Connected">
        <h2>Connected</h2>
        <ul>
          {people.map(({ user, sessions, since }) => (
            <li key={user}>
              <Avatar user={user} />
              <bdi>{user}</bdi>
              {user === me && <span className="badge">you</span>}
              <span className="aside">
                {sessions > 1 && `${sessions} sessions · `}
                <Age since={since} />
              </span>
            </li>
          ))}
        </ul>
        {opened?.secured ? (
          <>
            <Button action={showChangePassword}>Change password…</Button>
            <Button action={edits ? confirmLogOut : logOut}>Log out</Button>
          </>
        ) : (
          <Button action={() => askForName(me)}>Use another name…</Button>
        )}
      </section>
    </>
  );
}

function askForName(name: string): void {
  showForm("Use another name", {
    submit: "Change",
    action: (fields) => logIn(textIn(fields, "user"), ""),
    children: <Field label="The name on your commits and locks" name="user" defaultValue={name} required />,
  });
}

function confirmLogOut(): void {
  const children = <p>Your uncommitted edits will be lost.</p>;
  showForm("Log out?", { submit: "Discard and log out", danger: true, action: logOut, children });
}
