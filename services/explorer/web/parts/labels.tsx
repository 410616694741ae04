/** The labels of objects, people, locks and times, which look the same on every screen. */
import { useEffect, useState, type CSSProperties, type ReactElement } from "react";
import type { Item, Lock } from "../../src/api.js";
import { linkTo } from "../state/route.js";
import { Icon } from "./icon.js";
import { duration, hueOf, titleOf } from "./words.js";

const TICK_MS = 5000;

export function tinted(hue: number): CSSProperties {
  return { "--hue": hue } as CSSProperties;
}

export function Glyph({ item }: { item: Pick<Item, "kind" | "type" | "access"> }): ReactElement {
  const { kind, type, access } = item;
  if (kind === "object" && access !== "none") {
    return (
      <span className="glyph letter" style={tinted(hueOf(type))} data-letter={type.charAt(0)} aria-hidden="true" />
    );
  }
  return (
    <span className={`glyph ${kind}`}>
      <Icon name={kind === "object" || access === "none" ? "forbidden" : kind} />
    </span>
  );
}

/** Returns the text that a label shows beside the name. */
function detailOf({ kind, type, name, hint, access }: Item): string | undefined {
  if (access === "none") return "no access";
  if (!name) return hint;
  return kind === "object" && !name.startsWith(`${type} `) ? type : undefined;
}

export function Label({ item }: { item: Item }): ReactElement {
  const { access } = item;
  const detail = detailOf(item);
  return (
    <span className="label" data-state={item.state} data-access={access}>
      <Glyph item={item} />
      <span className="words">
        <bdi className="name">{titleOf(item)}</bdi> {detail && <bdi className="detail">{detail}</bdi>}
      </span>
    </span>
  );
}

export function ItemLink({ item }: { item: Item }): ReactElement {
  if (item.state === "deleted") return <Label item={item} />;
  return (
    <a className="item-link" href={linkTo({ screen: "model", object: item.id })}>
      <Label item={item} />
    </a>
  );
}

export function Avatar({ user }: { user: string }): ReactElement {
  return <span className="avatar" style={tinted(hueOf(user))} data-letter={[...user][0]} aria-hidden="true" />;
}

export function Age({ since }: { since: number }): ReactElement {
  const [, tick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => tick((count) => count + 1), TICK_MS);
    return () => clearInterval(timer);
  }, []);
  const time = new Date(since);
  return (
    <time dateTime={time.toISOString()} title={time.toLocaleString()}>
      {duration(Date.now() - since)}
    </time>
  );
}

export function LockBadge({ lock }: { lock: Lock }): ReactElement {
  return (
    <span className={`badge ${lock.mine ? "accent" : "warn"}`} title={`A ${lock.type} lock`}>
      <Icon name="lock" />
      <span>
        {lock.mine ? "you" : lock.user} · <Age since={lock.since} />
      </span>
    </span>
  );
}

export function StateBadge({ state }: Pick<Item, "state">): ReactElement | null {
  const tones = { new: "good", changed: "accent", deleted: "bad", conflict: "bad" };
  return state ? <span className={`badge ${tones[state]}`}>{state}</span> : null;
}
