import type { ReactElement, ReactNode } from "react";
import type { Change, Place } from "../../src/api.js";
import { linkTo } from "../state/route.js";
import { Label, StateBadge } from "../parts/labels.js";
import { Steps } from "../parts/steps.js";

const STATES = { create: "new", update: "changed", delete: "deleted" } as const;

interface Props {
  change: Change;
  before: Place;
  after: Place;
  actions?: ReactNode;
}

/** Shows one object's change. Its name leads to the object after the change, or before it if it was deleted. */
export function ChangeCard({ change, before, after, actions }: Props): ReactElement {
  const { kind, item, steps, moreSteps, hidden } = change;
  const { branch, at } = kind === "delete" ? before : after;
  return (
    <article className="change">
      <header>
        <a className="item-link" href={linkTo({ screen: "model", object: item.id, branch, at })}>
          <Label item={item} />
        </a>
        {actions}
        <StateBadge state={STATES[kind]} />
      </header>
      <Steps steps={steps} more={moreSteps} />
      {kind === "update" && steps.length === 0 && (
        <p className="aside">
          {hidden ? "You may not read what has changed." : "Only the formatting of its file differs."}
        </p>
      )}
    </article>
  );
}
