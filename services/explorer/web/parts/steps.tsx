/** Old and new values, which look the same in commits, comparisons, conflicts and uncommitted edits. */
import type { ReactElement } from "react";
import type { Step, ValueChange } from "../../src/api.js";

const TAGS = { same: "span", removed: "del", added: "ins", omitted: "i" } as const;

/** Shows one changed value. Of a long text, it shows the places that were edited. */
export function ChangedValue({ change: { before, after, pieces } }: { change: ValueChange }): ReactElement {
  return (
    <span className="changed-value">
      {before !== undefined && <del>{before || "empty"}</del>}
      {before !== undefined && after !== undefined && " → "}
      {after !== undefined && <ins>{after || "empty"}</ins>}
      {pieces?.map(({ kind, text }, index) => {
        const Tag = TAGS[kind];
        return <Tag key={index}>{text}</Tag>;
      })}
    </span>
  );
}

/** Lists the changes to one object's features. `more` is the number of those that are left out. */
export function Steps({ steps, more = 0 }: { steps: Step[]; more?: number }): ReactElement {
  return (
    <>
      <dl className="steps">
        {steps.map((step, index) => (
          <div key={index}>
            <dt>{step.feature}</dt>
            <dd>
              <ChangedValue change={step} />
            </dd>
          </div>
        ))}
      </dl>
      {more > 0 && <p className="note">and {more.toLocaleString("en")} more</p>}
    </>
  );
}
