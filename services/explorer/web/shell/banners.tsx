import type { ReactElement } from "react";
import { LostLocks } from "../model/lock-controls.js";
import { connection } from "../state/connection.js";
import { savedWork } from "../state/saved-work.js";
import { go, useRoute } from "../state/route.js";
import { useStore } from "../state/store.js";
import { Button } from "../parts/button.js";
import { Banner } from "../parts/states.js";
import { counted } from "../parts/words.js";

/** Shows the banners that apply to every screen. */
export function Banners(): ReactElement {
  const { away } = useStore(connection);
  const { unsent, unanswered } = useStore(savedWork);
  const { branch, at } = useRoute();
  return (
    <div className="banners">
      {away && (
        <Banner tone="warn" icon="warning">
          <strong>Offline.</strong> The {away} does not answer, and this page keeps trying. Leave the tab open: it keeps
          your edits{unsent.length > 0 && `, with ${counted(unsent.length, "edit")} waiting to be sent`}.
          {unanswered && " Your commit goes on once it is back."}
        </Banner>
      )}
      <LostLocks />
      {at !== undefined && (
        <Banner tone="accent" icon="clock" actions={<Button action={() => go({ at: undefined })}>Back to now</Button>}>
          You are looking at the past: <strong>{branch}</strong> at <strong>{/^\d+$/.test(at) ? `#${at}` : at}</strong>.
          It cannot be edited.
        </Banner>
      )}
    </div>
  );
}
