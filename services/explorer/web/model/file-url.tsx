import type { ReactElement } from "react";
import { Button } from "../parts/button.js";
import { repository } from "../state/http.js";
import { announce } from "../state/notices.js";
import { usePlace } from "../state/route.js";

/** Shows the URL at which programs read a file or a folder. src/files/file-address.ts reads it. */
export function FileUrl({ path, isFolder }: { path: string; isFolder: boolean }): ReactElement {
  const { branch, at } = usePlace();
  const encoded = (names: string): string[] => names.split("/").map(encodeURIComponent);
  const point = encoded(branch).join(",") + (at === undefined ? "" : `@${encoded(at).join(",")}`);
  const end = isFolder && path !== "/" ? "/" : "";
  const url = `${location.origin}/files/${repository}/${point}${encoded(path).join("/")}${end}`;
  const copy = async (): Promise<void> => {
    await navigator.clipboard.writeText(url);
    announce("The URL is copied.");
  };
  return (
    <p className="facts file-url">
      {isFolder ? "URL of the ZIP archive" : "URL of the file"}
      <code>{url}</code>
      <Button icon="link" label="Copy the URL" action={copy} />
    </p>
  );
}
