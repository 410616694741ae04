import { useEffect, type ReactElement } from "react";
import { showTimeTravel } from "../history/point-forms.js";
import { connection } from "../state/connection.js";
import { repository } from "../state/http.js";
import { go, linkTo, SCREENS, useRoute } from "../state/route.js";
import { useStore } from "../state/store.js";
import { useQuery } from "../state/use-query.js";
import { Button } from "../parts/button.js";
import { Icon } from "../parts/icon.js";
import { People } from "./people.js";
import { onShortcut, showSearch } from "./shortcuts.js";
import { toggleTheme } from "./theme.js";

export function Header(): ReactElement {
  const { screen, branch } = useRoute();
  const known = useQuery("branches", {}).data;
  const { opened } = useStore(connection);
  const screens = SCREENS.filter((each) => each !== "access" || (opened?.secured && opened.administrator));
  useEffect(() => {
    addEventListener("keydown", onShortcut);
    return () => removeEventListener("keydown", onShortcut);
  }, []);
  return (
    <header className="header">
      <span className="brand">
        <img src="/icon.svg" alt="Orrery" />
        <span>{repository}</span>
      </span>
      <label className="branch-choice">
        <Icon name="branch" />
        <select
          aria-label="Branch"
          value={branch}
          onChange={({ target }) => go({ branch: target.value, at: undefined })}
        >
          {[...new Set([...(known?.branches ?? []), branch])].map((path) => (
            <option key={path}>{path}</option>
          ))}
        </select>
      </label>
      <Button icon="clock" label="Go to a time or tag" action={() => showTimeTravel(known?.tags ?? [])} />
      <nav className="tabs" aria-label="Screens">
        {screens.map((each) => (
          <a key={each} href={linkTo({ screen: each })} aria-current={each === screen && "page"}>
            {each.charAt(0).toUpperCase() + each.slice(1)}
          </a>
        ))}
      </nav>
      <span className="search">
        <Button icon="search" action={showSearch} aria-label="Search" aria-keyshortcuts="/">
          <span>Search</span> <kbd aria-hidden="true">/</kbd>
        </Button>
      </span>
      <Button icon="theme" label="Switch between light and dark" action={toggleTheme} />
      <People />
    </header>
  );
}
