import type { MouseEvent, ReactElement } from "react";
import type { Row } from "../../src/api.js";
import { Icon } from "../parts/icon.js";
import { Label, LockBadge, StateBadge } from "../parts/labels.js";

export const ROW_HEIGHT = 28;
const INDENT = 14;

interface Props {
  row: Row;
  index: number;
  open: boolean;
  selected: boolean;
  /** Whether the keyboard acts on this row. */
  active: boolean;
  select: (event: MouseEvent) => void;
  toggle: () => void;
}

export function TreeRow({ row, index, open, selected, active, select, toggle }: Props): ReactElement {
  const { item, depth, children, locks } = row;
  const [lock] = locks;
  return (
    <div
      id={`row-${index}`}
      className="row"
      role="treeitem"
      aria-level={depth + 1}
      aria-expanded={children === 0 ? undefined : open}
      aria-selected={selected}
      data-active={active}
      style={{ top: index * ROW_HEIGHT, paddingLeft: depth * INDENT }}
      onClick={select}
      onDoubleClick={toggle}
    >
      <span
        className="twisty"
        onClick={(event) => {
          event.stopPropagation();
          toggle();
        }}
        onDoubleClick={(event) => event.stopPropagation()}
      >
        {children !== 0 && <Icon name={open ? "down" : "right"} />}
      </span>
      <Label item={item} />
      <StateBadge state={item.state} />
      {lock && <LockBadge lock={lock} />}
      {children !== undefined && children > 0 && <span className="aside">{children.toLocaleString("en")}</span>}
      {item.access === "read" && (
        <span className="aside" role="img" aria-label="read-only" title="You may only read this">
          <Icon name="eye" />
        </span>
      )}
    </div>
  );
}
