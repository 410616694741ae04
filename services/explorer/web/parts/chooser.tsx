import { useEffect, useId, useState, type KeyboardEvent, type ReactElement, type ReactNode } from "react";
import { usePlace } from "../state/route.js";
import { useQuery, type Query } from "../state/use-query.js";
import { closeDialog, Dialog } from "./dialog.js";
import { Glyph, Label } from "./labels.js";
import { Waiting } from "./states.js";

const TYPING_MS = 200;
const MAX_CLASSES = 100;

interface Choice {
  key: string;
  content: ReactNode;
}

interface Props {
  title: string;
  choose: (key: string) => void;
}

/** Lets the user choose among the objects of a class, or among everything if no class is given. */
export function ObjectChooser({ type, ...props }: Props & { type?: string | undefined }): ReactElement {
  const [typed, setTyped] = useState("");
  const [text, setText] = useState("");
  useEffect(() => {
    const timer = setTimeout(() => setText(typed), TYPING_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  const place = usePlace();
  const idle = type === undefined && text.trim() === "";
  const query = useQuery("search", idle ? null : { ...place, text, type }, false);
  const looks =
    query.data?.found.map(({ item, trail }) => JSON.stringify([item.type, item.name, item.hint, trail])) ?? [];
  const hasTwin = (index: number): boolean => looks.filter((look) => look === looks[index]).length > 1;
  const choices = query.data?.found.map(({ item, trail, ownId }, position) => ({
    key: item.id,
    content: (
      <>
        <Label item={item} />
        {(ownId ?? hasTwin(position)) && <code className="aside">{ownId ?? item.id}</code>}
        <span className="whereabouts">
          {trail.map((name, index) => (
            <bdi key={index}>{name}</bdi>
          ))}
        </span>
      </>
    ),
  }));
  return (
    <Chooser
      {...props}
      query={{ ...query, current: query.current && typed === text }}
      choices={idle ? [] : choices}
      more={query.data?.more}
      onType={setTyped}
      none={idle ? "Type a part of a name or of an id." : "Nothing has such a name or id. Try a shorter part of it."}
    />
  );
}

export function ClassChooser({ creatableAs, ...props }: Props & { creatableAs?: string | undefined }): ReactElement {
  const [typed, setTyped] = useState("");
  const query = useQuery("classes", { ...usePlace(), creatableAs }, false);
  const offsetIn = (name: string): number => name.toLowerCase().indexOf(typed.trim().toLowerCase());
  const matching = query.data
    ?.filter(({ name }) => offsetIn(name) >= 0)
    .sort((a, b) => offsetIn(a.name) - offsetIn(b.name));
  const choices = matching?.slice(0, MAX_CLASSES).map(({ name, qualifiedName, package: aside }) => {
    const content = (
      <>
        <span className="label">
          <Glyph item={{ kind: "object", type: name }} />
          {name}
        </span>
        <span className="aside">{aside}</span>
      </>
    );
    return { key: qualifiedName, content };
  });
  const more = (matching?.length ?? 0) > MAX_CLASSES;
  const none = "No class fits. Try another name, or import the metamodel first.";
  return <Chooser {...props} query={query} choices={choices} more={more} onType={setTyped} none={none} />;
}

interface ChooserProps extends Props {
  query: Query<unknown>;
  choices: Choice[] | undefined;
  more: boolean | undefined;
  none: string;
  onType: (text: string) => void;
}

function Chooser({ title, choose, query, choices, more, none, onType }: ChooserProps): ReactElement {
  const [active, setActive] = useState(0);
  const list = useId();
  useEffect(
    () => void document.getElementById(`${list}${active}`)?.scrollIntoView({ block: "nearest" }),
    [list, active],
  );
  const take = (choice: Choice | undefined): void => {
    if (!choice) return;
    closeDialog();
    choose(choice.key);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key] ?? 0;
    if (step !== 0) setActive(Math.max(0, Math.min(active + step, (choices?.length ?? 0) - 1)));
    else if (event.key !== "Enter") return;
    else if (query.current) take(choices?.[active]);
    event.preventDefault();
  };
  return (
    <Dialog title={title}>
      <input
        role="combobox"
        aria-label="Name"
        aria-expanded="true"
        aria-controls={list}
        aria-activedescendant={`${list}${active}`}
        placeholder="Name…"
        spellCheck={false}
        onKeyDown={onKeyDown}
        onChange={({ target }) => {
          onType(target.value);
          setActive(0);
        }}
      />
      <div className="choices" aria-busy={!query.current}>
        <ul id={list} role="listbox" aria-label="Matches">
          {choices?.map((choice, index) => (
            <li
              key={choice.key}
              id={`${list}${index}`}
              role="option"
              aria-selected={index === active}
              onClick={() => take(choice)}
            >
              {choice.content}
            </li>
          ))}
        </ul>
        {!choices && <Waiting query={query} />}
        {choices?.length === 0 && <p className="note">{none}</p>}
        {more && <p className="note">There are more. Keep typing to narrow them.</p>}
      </div>
    </Dialog>
  );
}
