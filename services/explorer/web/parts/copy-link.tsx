import type { ReactElement } from "react";
import { announce } from "../state/notices.js";
import { Button } from "./button.js";

export function CopyLink(): ReactElement {
  const copy = async (): Promise<void> => {
    await navigator.clipboard.writeText(location.href);
    announce("The link is copied.");
  };
  return <Button icon="link" label="Copy the link" action={copy} />;
}
