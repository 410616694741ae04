import type { ReactElement } from "react";
import type { Conflict, Side } from "../../src/api.js";
import { Icon } from "../parts/icon.js";
import { ChangedValue } from "../parts/steps.js";

interface Props {
  conflict: Conflict;
  names: { mine: string; theirs: string };
  chosen?: Side | undefined;
  choose: (side: Side) => void;
}

/** Shows both versions side by side, and below them the text with both edits if there is one. Each is a button. */
export function ConflictCard({ conflict, names, chosen, choose }: Props): ReactElement {
  const { subject, feature, user, myUser, merged } = conflict;
  const titles = { mine: titled(names.mine, myUser), theirs: titled(names.theirs, user), merged: "Both edits" };
  const sides: Side[] = merged === undefined ? ["mine", "theirs"] : ["mine", "theirs", "merged"];
  return (
    <div className="conflict" role="group" aria-label={`${subject} ${feature ?? ""}`}>
      <h3>
        <bdi>{subject}</bdi> {feature && <code>{feature}</code>}
      </h3>
      <p className="aside">{explanationOf(conflict)}</p>
      {conflict.contradicted && (
        <p className="contradiction" role="alert">
          This depends on another conflict. Choose the same side in both.
        </p>
      )}
      {sides.map((side) => (
        <button
          key={side}
          type="button"
          className={`side ${side}`}
          aria-pressed={side === chosen}
          onClick={() => choose(side)}
        >
          <span className="whose">
            {titles[side]} <Icon name="check" />
          </span>
          <Version conflict={conflict} side={side} />
        </button>
      ))}
    </div>
  );
}

function Version({ conflict, side }: { conflict: Conflict; side: Side }): ReactElement {
  const pieces = conflict.pieces?.[side];
  if (pieces) return <ChangedValue change={{ pieces }} />;
  return <span className="text">{conflict[side] || <i>Not set</i>}</span>;
}

function titled(name: string, user: string | undefined): string {
  return user ? `${name}, by ${user}` : name;
}

function explanationOf({ feature, message, base, pieces, merged }: Conflict): string {
  if (merged !== undefined) return "The two sides edited different lines of this text.";
  if (pieces?.mine ?? pieces?.theirs) return "Both sides edited this text.";
  return feature && base ? `Before either change: ${base}` : message;
}
