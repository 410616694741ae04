import { useLayoutEffect, useRef, useState, type PointerEvent, type ReactElement, type ReactNode } from "react";
import { Button } from "../parts/button.js";

const ZOOM_STEP = 1.25;
/** A picture opens no smaller than this, so that it can be read. */
const LEGIBLE = 0.7;

interface Props {
  name: string;
  width: number;
  height: number;
  /** The picture is fitted and centred again whenever this changes. */
  subject: string;
  /** The point that is kept in the middle. The default is the picture's own middle. */
  focus?: { x: number; y: number } | undefined;
  note?: ReactNode;
  /** Draws the picture at a size. */
  children: (size: { width: number; height: number }) => ReactNode;
}

/** Shows a picture that can be zoomed and dragged. */
export function Canvas({ name, width, height, subject, focus, note, children }: Props): ReactElement {
  const canvas = useRef<HTMLDivElement>(null);
  const [zoom, setZoom] = useState(1);
  const fitting = (): number => {
    const { clientWidth = width, clientHeight = height } = canvas.current ?? {};
    return Math.min(1, (clientWidth - 2) / width, (clientHeight - 2) / height);
  };
  useLayoutEffect(() => setZoom(Math.max(LEGIBLE, fitting())), [subject]);
  useLayoutEffect(() => {
    const { x, y } = focus ?? { x: width / 2, y: height / 2 };
    canvas.current?.scrollTo(x * zoom - canvas.current.clientWidth / 2, y * zoom - canvas.current.clientHeight / 2);
  }, [zoom, subject]);
  const drag = ({ buttons, movementX, movementY, currentTarget }: PointerEvent): void => {
    if (buttons === 1) currentTarget.scrollBy(-movementX, -movementY);
  };
  return (
    <div className="diagram">
      <div ref={canvas} className="canvas" tabIndex={0} role="group" aria-label={name} onPointerMove={drag}>
        {children({ width: width * zoom, height: height * zoom })}
      </div>
      {note && <p className="omitted">{note}</p>}
      <div className="zoom">
        <Button icon="minus" label="Zoom out" action={() => setZoom(Math.max(0.05, zoom / ZOOM_STEP))} />
        <Button tone="quiet" action={() => setZoom(fitting())}>
          Fit
        </Button>
        <Button icon="plus" label="Zoom in" action={() => setZoom(Math.min(3, zoom * ZOOM_STEP))} />
      </div>
    </div>
  );
}
