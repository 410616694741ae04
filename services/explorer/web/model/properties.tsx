/** The property sheet. */
import { useState, type ReactElement } from "react";
import type { Property, Sheet } from "../../src/api.js";
import { Button } from "../parts/button.js";
import { Empty } from "../parts/states.js";
import { counted } from "../parts/words.js";
import { PropertyValues } from "./property-values.js";

export type TurnTo = (feature: string, offset: number) => void;

/** With more empty references than this, they are folded away. */
const MAX_EMPTY = 4;

interface Props {
  sheet: Sheet;
  editable: boolean;
  turnTo: TurnTo;
}

export function Properties({ sheet, editable, turnTo }: Props): ReactElement {
  const { item, properties, preview, pageSize } = sheet;
  const [unfolded, setUnfolded] = useState(false);
  if (preview !== undefined)
    return (
      <pre className="preview" tabIndex={0}>
        {preview}
      </pre>
    );
  if (properties.length === 0) {
    const advice =
      item.kind === "folder" ? "Open it in the tree, or export all that it holds." : "Export it to see what it holds.";
    return (
      <Empty icon={item.kind === "folder" ? "folder" : "file"} title="No properties">
        {item.kind !== "object" && <p>{advice}</p>}
      </Empty>
    );
  }
  const empty = properties.filter(({ target, count, required }) => target && count === 0 && !required);
  const foldable = empty.length > MAX_EMPTY;
  const shown = foldable && !unfolded ? properties.filter((property) => !empty.includes(property)) : properties;
  const groups: [string, Property[]][] = [
    ["Attributes", shown.filter(({ target }) => !target)],
    ["References", shown.filter(({ kind }) => kind === "reference")],
    ["Contents", shown.filter(({ kind }) => kind === "containment")],
  ];
  return (
    <div className="properties" data-object={item.id}>
      {groups.map(
        ([title, members]) =>
          members.length > 0 && (
            <section key={title}>
              <h2>{title}</h2>
              {members.map((property) => (
                <div key={property.name} className="property" role="group" aria-label={property.name}>
                  <div className="declaration">
                    <span className="name" title={property.name}>
                      {property.name}
                      {property.required && <abbr title="Required">*</abbr>}
                    </span>
                    <span className="type">
                      {property.type}
                      {property.many && ` [${property.count.toLocaleString("en")}]`}
                    </span>
                  </div>
                  <PropertyValues
                    object={item.id}
                    property={property}
                    editable={editable && property.kind !== "fixed"}
                    pageSize={pageSize}
                    turnTo={(offset) => turnTo(property.name, offset)}
                  />
                </div>
              ))}
            </section>
          ),
      )}
      {foldable && (
        <Button tone="quiet" icon={unfolded ? "up" : "down"} action={() => setUnfolded(!unfolded)}>
          {unfolded ? "Hide" : "Show"} {counted(empty.length, "empty reference")}
        </Button>
      )}
    </div>
  );
}
