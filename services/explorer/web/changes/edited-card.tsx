import type { ReactElement } from "react";
import type { EditedFeature, EditedObject } from "../../src/api.js";
import { Button } from "../parts/button.js";
import { closeDialog } from "../parts/dialog.js";
import { ItemLink, StateBadge } from "../parts/labels.js";
import { ChangedValue } from "../parts/steps.js";
import { counted, lastName, titleOf } from "../parts/words.js";

interface Props {
  edited: EditedObject;
  /** Without this, the card has no buttons. */
  takeBack?: (feature?: string) => unknown;
}

/** Shows what has been done to one object, with the old and the new values. */
export function EditedCard({ edited: { item, path, features, contents }, takeBack }: Props): ReactElement {
  const title = titleOf(item);
  // With one feature, the card's own button does the same.
  const hasRowButtons = takeBack && item.state === "changed" && features.length > 1;
  return (
    <article className="edited" aria-label={title}>
      <header onClick={({ target }) => (target as Element).closest("a") && closeDialog()}>
        <ItemLink item={item} />
        {path && item.kind === "object" && (
          <span className="aside" title={path}>
            {lastName(path)}
          </span>
        )}
        {!takeBack && item.access && <span className="badge warn">read-only</span>}
        {takeBack && <StateBadge state={item.state} />}
        {takeBack && <Button icon="undo" label={`Take back ${title}`} action={() => takeBack()} />}
      </header>
      {Boolean(contents) && <p>with {counted(contents ?? 0, "object")} inside it</p>}
      <dl>
        {features.map((feature) => (
          <div key={feature.name}>
            <dt>{feature.title}</dt>
            <dd>
              <FeatureChanges feature={feature} isNew={item.state === "new"} />
            </dd>
            {hasRowButtons && (
              <Button icon="undo" label={`Take back ${feature.title}`} action={() => takeBack(feature.name)} />
            )}
          </div>
        ))}
      </dl>
    </article>
  );
}

function FeatureChanges({ feature, isNew }: { feature: EditedFeature; isNew: boolean }): ReactElement {
  const { many, changes, moved, more } = feature;
  return (
    <ul>
      {changes.map((change, index) => {
        const isAdded = !change.pieces && change.before === undefined;
        const isRemoved = !change.pieces && change.after === undefined;
        return (
          <li key={index}>
            {many && (isRemoved ? "− " : "+ ")}
            {!many && isAdded && !isNew && "not set → "}
            <ChangedValue change={change} />
            {!many && isRemoved && (isAdded ? "null" : " → not set")}
          </li>
        );
      })}
      {moved.length > 0 && <li>moved {moved.join(", ")}</li>}
      {more > 0 && <li>and {more.toLocaleString("en")} more</li>}
    </ul>
  );
}
