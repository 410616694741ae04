import type { ReactElement } from "react";
import type { Violation } from "../../src/api.js";
import { closeDialog } from "../parts/dialog.js";
import { focusSoon } from "../parts/focus.js";
import { ItemLink } from "../parts/labels.js";
import { lastName } from "../parts/words.js";

/** Each violation leads to its object, with the focus on the feature that is to be corrected. */
export function ViolationList({ violations, name }: { violations: Violation[]; name: string }): ReactElement {
  const follow = ({ item, rule }: Violation): void => {
    closeDialog();
    const property = `[data-object="${CSS.escape(item.id)}"] .property[aria-label="${CSS.escape(rule)}"]`;
    focusSoon(`${property} :is(textarea, select:enabled, button, a)`);
  };
  return (
    <ul className="violations" aria-label={name}>
      {violations.map((violation, index) => (
        <li key={index} onClick={({ target }) => (target as Element).closest("a") && follow(violation)}>
          <ItemLink item={violation.item} />
          <span className="aside" title={violation.path}>
            {lastName(violation.path)}
          </span>
          <p>{violation.text}</p>
        </li>
      ))}
    </ul>
  );
}
