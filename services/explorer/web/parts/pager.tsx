import type { ReactElement } from "react";
import { Button } from "./button.js";

interface Props {
  /** The name of the list, for screen readers. */
  name: string;
  offset: number;
  size: number;
  total: number;
  turnTo: (offset: number) => void;
}

export function Pager({ name, offset, size, total, turnTo }: Props): ReactElement | null {
  if (total <= size) return null;
  const page = Math.floor(offset / size) + 1;
  const pages = Math.ceil(total / size);
  const turn = (to: number): void => turnTo((Math.max(1, Math.min(Math.floor(to) || 1, pages)) - 1) * size);
  return (
    <div className="pager" role="group" aria-label={`Pages of ${name}`}>
      <Button icon="left" label="Previous page" aria-disabled={page === 1} action={() => turn(page - 1)} />
      <input
        key={page}
        aria-label="Page"
        inputMode="numeric"
        size={String(pages).length}
        defaultValue={page}
        onKeyDown={({ key, currentTarget }) => key === "Enter" && turn(Number(currentTarget.value))}
      />
      <span>of {pages.toLocaleString("en")}</span>
      <Button icon="right" label="Next page" aria-disabled={page === pages} action={() => turn(page + 1)} />
    </div>
  );
}
