import type { ReactElement } from "react";
import type { Conflict } from "../../src/api.js";
import { Icon } from "../parts/icon.js";

export type Side = "mine" | "theirs";

interface Props {
  conflict: Conflict;
  names: Record<Side, string>;
  chosen?: Side | undefined;
  choose: (side: Side) => void;
}

/** Shows both versions side by side. Each is a button that chooses it. */
export function ConflictCard({ conflict, names, chosen, choose }: Props): ReactElement {
  const { subject, feature, message, base } = conflict;
  return (
    <div className="conflict" role="group" aria-label={`${subject} ${feature ?? ""}`}>
      <h3>
        <bdi>{subject}</bdi> {feature && <code>{feature}</code>}
      </h3>
      <p className="aside">{feature && base ? `Before either change: ${base}` : message}</p>
      {(["mine", "theirs"] as const).map((side) => (
        <button key={side} type="button" className="side" aria-pressed={side === chosen} onClick={() => choose(side)}>
          <span className="whose">
            {names[side]} <Icon name="check" />
          </span>
          <span className="text">{conflict[side] || <i>Not set</i>}</span>
        </button>
      ))}
    </div>
  );
}
