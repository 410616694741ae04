/** The loading, empty and error states that a pane shows instead of its content, or above it. */
import type { ReactElement, ReactNode } from "react";
import { codeOf, isOutage, messageOf } from "../state/http.js";
import type { Query } from "../state/use-query.js";
import { Icon, type IconName } from "./icon.js";

export function Empty({ icon, title, children }: { icon: IconName; title: string; children: ReactNode }): ReactElement {
  return (
    <div className="empty">
      <Icon name={icon} />
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export function Loading(): ReactElement {
  return (
    <div className="empty loading" role="status">
      <span className="spinner" />
      <p>Loading…</p>
    </div>
  );
}

/** Shows why a query has no data yet. */
export function Waiting({ query: { error, current } }: { query: Query<unknown> }): ReactElement {
  if (!error || !current) return <Loading />;
  return (
    <Empty icon="warning" title={titleOf(error)}>
      <p role="alert">{isOutage(error) ? "This loads by itself once the server is back." : messageOf(error)}</p>
    </Empty>
  );
}

interface BannerProps {
  tone: "accent" | "good" | "warn" | "bad" | "plain";
  icon: IconName;
  children: ReactNode;
  actions?: ReactNode;
}

export function Banner({ tone, icon, children, actions }: BannerProps): ReactElement {
  return (
    <div className={`banner ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      <Icon name={icon} />
      <p>{children}</p>
      {actions}
    </div>
  );
}

function titleOf(error: unknown): string {
  if (isOutage(error)) return "Not connected";
  return codeOf(error) === "NOT_FOUND" ? "Not here" : "That did not work";
}
