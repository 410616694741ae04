/** The screen on which administrators manage users, groups and roles. */
import { useState, type ReactElement } from "react";
import type { RealmItem, RealmOverview } from "../../src/api.js";
import { linkTo, useRoute } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { Button } from "../parts/button.js";
import { Empty, Waiting } from "../parts/states.js";
import { ItemPane } from "./item-pane.js";
import { ACCESS_WORDS, showAdd, showRealmDefault } from "./realm-forms.js";
import { RealmLabel } from "./realm-label.js";

const KINDS = ["User", "Group", "Role"] as const;
const MAX_LISTED = 200;

export function AccessScreen(): ReactElement {
  const { object, tab } = useRoute();
  const query = useQuery("realm", {});
  const [filter, setFilter] = useState("");
  const realm = query.data;
  if (!realm) return <Waiting query={query} />;
  const selected = realm.items.find(({ id }) => id === object);
  const kind = selected?.kind ?? KINDS.find((each) => each === tab) ?? "User";
  const noun = kind.toLowerCase();
  const listed = realm.items.filter((item) => item.kind === kind && wordsOf(item).includes(filter.toLowerCase()));
  return (
    <div className="split access">
      <section className="sidebar" aria-label="Users, groups and roles">
        <div className="toolbar">
          <nav className="tabs" aria-label="Kinds">
            {KINDS.map((each) => (
              <a key={each} href={linkTo({ tab: each, object: undefined })} aria-current={each === kind && "page"}>
                {each}s
              </a>
            ))}
          </nav>
          <Button icon="plus" action={() => showAdd(kind)}>
            New {noun}
          </Button>
        </div>
        <div className="scroller">
          <input
            type="search"
            aria-label="Filter"
            placeholder={`Filter the ${noun}s…`}
            value={filter}
            onChange={({ target }) => setFilter(target.value)}
          />
          <ul aria-label={`${kind}s`}>
            {listed.slice(0, MAX_LISTED).map((item) => (
              <li key={item.id}>
                <a href={linkTo({ tab: kind, object: item.id })} aria-current={item === selected}>
                  <RealmLabel item={item} />
                  {item.kind === "User" && item.locked && <span className="badge warn">locked</span>}
                </a>
              </li>
            ))}
          </ul>
          {listed.length === 0 && <p className="note">No {noun} fits.</p>}
          {listed.length > MAX_LISTED && <p className="note">There are more. Use the filter to narrow them.</p>}
        </div>
      </section>
      <section className="pane" aria-label="Selection">
        {selected ? <ItemPane key={selected.id} item={selected} realm={realm} /> : <Introduction realm={realm} />}
      </section>
    </div>
  );
}

function Introduction({ realm: { defaultAccess } }: { realm: RealmOverview }): ReactElement {
  return (
    <Empty icon="key" title="Who may do what">
      <p>
        A role holds permissions. Give roles to users, or to the groups that they are in. Each change applies at once,
        and is a commit in the history.
      </p>
      <p>
        Without any role, a user has: <strong>{ACCESS_WORDS[defaultAccess]}</strong>
      </p>
      <Button action={() => showRealmDefault(defaultAccess)}>Change the default…</Button>
    </Empty>
  );
}

function wordsOf(item: RealmItem): string {
  return (item.kind === "User" ? [item.name, item.fullName, item.email].join("\n") : item.name).toLowerCase();
}
