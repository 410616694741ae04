import type { ReactElement } from "react";

/** The icons' outlines, on a grid of 16 by 16. */
const PATHS = {
  branch: "M4.5 2v8m0 0a2 2 0 1 0 0 4 2 2 0 0 0 0-4ZM11.5 6a2 2 0 1 0 0-4 2 2 0 0 0 0 4Zm0 0c0 3-3 3.5-7 3.5",
  check: "m3 8.5 3.2 3.2L13 5",
  clock: "M8 14A6 6 0 1 0 8 2a6 6 0 0 0 0 12Zm0-9v3.2l2.2 1.4",
  compare: "M2.5 5h10M10 2.5 12.5 5 10 7.5M13.5 11h-10M6 8.5 3.5 11 6 13.5",
  close: "m4 4 8 8m0-8-8 8",
  down: "m4 6 4 4 4-4",
  download: "M8 2.5v8m-3-3 3 3 3-3M3 13.5h10",
  edit: "m10.5 3 2.5 2.5L6 12.5l-3.2.7.7-3.2Z",
  eye: "M1.5 8S4 3.5 8 3.5 14.5 8 14.5 8 12 12.5 8 12.5 1.5 8 1.5 8ZM8 9.8a1.8 1.8 0 1 0 0-3.6 1.8 1.8 0 0 0 0 3.6Z",
  file: "M4 2h5l3.5 3.5V14H4Zm5 0v3.5h3.5",
  filter: "M2.5 3h11L9.3 8.3V13l-2.6-1.3V8.3Z",
  folder: "M2 3.5h4.2L7.7 5H14v8H2Z",
  forbidden: "M8 14A6 6 0 1 0 8 2a6 6 0 0 0 0 12ZM3.8 3.8l8.4 8.4",
  key: "M5.5 13.5a3 3 0 1 0 0-6 3 3 0 0 0 0 6Zm2.2-5.2L13.5 2.5m-2 2 2 2",
  left: "m10 4-4 4 4 4",
  link: "m6.5 9.5 3-3M7 4.5l1-1a3.1 3.1 0 0 1 4.5 4.5l-1 1M9 11.5l-1 1A3.1 3.1 0 0 1 3.5 8l1-1",
  lock: "M3.5 7h9v6.5h-9Zm2 0V5a2.5 2.5 0 0 1 5 0v2",
  merge: "M4.5 6v8m0-8a2 2 0 1 0 0-4 2 2 0 0 0 0 4Zm0 0c0 2.5 2 3.5 5.5 3.5m0 0a2 2 0 1 0 4 0 2 2 0 0 0-4 0Z",
  minus: "M3.5 8h9",
  people:
    "M6 7.5A2.3 2.3 0 1 0 6 3a2.3 2.3 0 0 0 0 4.5ZM1.5 13.5c0-5 9-5 9 0m0-10.4a2.3 2.3 0 0 1 0 4.3m1.7 2.6c1.4.5 2.3 1.7 2.3 3.5",
  plus: "M8 3.5v9M3.5 8h9",
  redo: "m10 3 3 3-3 3m3-3H6.5a3.5 3.5 0 0 0 0 7H9",
  resource: "M8 1.8 13.5 5v6L8 14.2 2.5 11V5ZM2.5 5 8 8.2 13.5 5M8 8.2v6",
  right: "m6 4 4 4-4 4",
  search: "M7 11.5a4.5 4.5 0 1 0 0-9 4.5 4.5 0 0 0 0 9Zm3.3-1.2 3.2 3.2",
  tag: "M2.5 2.5h5l6.3 6.3-5 5L2.5 7.5Zm3 3h.01",
  theme: "M8 14A6 6 0 1 0 8 2a6 6 0 0 0 0 12ZM8 2v12M8 5l3.5-1.5M8 8l5.5-2M8 11l6-2.5",
  trash: "M3 4.5h10M6.5 4.5v-2h3v2m-5.3 0 .6 9h6.4l.6-9",
  undo: "M6 3 3 6l3 3M3 6h6.5a3.5 3.5 0 0 1 0 7H7",
  up: "m4 10 4-4 4 4",
  upload: "M8 10.5v-8m-3 3 3-3 3 3M3 13.5h10",
  warning: "M8 2.5 14.3 13.5H1.7ZM8 6.5v3.2m0 1.8v.01",
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): ReactElement {
  return (
    <svg className="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
