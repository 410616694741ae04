/** What a part of the page shows instead of, or above, its content. */
import type { ReactElement, ReactNode } from "react";
import { codeOf, isOutage, messageOf } from "../link/http.js";
import type { Query } from "../link/use-query.js";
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

/** For a query without data. */
export function Waiting({ query: { error, current } }: { query: Query<unknown> }): ReactElement {
  if (!error || !current) return <Loading />;
  const title = isOutage(error) ? "Not connected" : codeOf(error) === "NOT_FOUND" ? "Not here" : "That did not work";
  return (
    <Empty icon="warning" title={title}>
      <p role="alert">{isOutage(error) ? "This loads by itself once the server is back." : messageOf(error)}</p>
    </Empty>
  );
}

interface BannerProps {
  tone: "accent" | "warn" | "bad" | "plain";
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
