import type { ComponentProps, ReactElement } from "react";
import { report } from "../state/notices.js";
import { Icon, type IconName } from "./icon.js";

interface Props extends Omit<ComponentProps<"button">, "onClick"> {
  icon?: IconName;
  /** The accessible name of a button that shows only its icon. */
  label?: string;
  tone?: "primary" | "quiet" | "danger";
  /** If the action fails, the error is shown to the user. */
  action?: () => unknown;
}

export function Button({ icon, label, tone, action, children, ...rest }: Props): ReactElement {
  const run = async (): Promise<unknown> => await action?.();
  return (
    <button
      type="button"
      className={`button ${tone ?? (label ? "quiet" : "")} ${children ? "" : "square"}`}
      aria-label={label}
      title={label}
      onClick={() => void run().catch(report)}
      {...rest}
    >
      {icon && <Icon name={icon} />}
      {children}
    </button>
  );
}
