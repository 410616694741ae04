import { useEffect, type DragEvent, type ReactElement } from "react";
import { CommitBar } from "../changes/commit-bar.js";
import { ClassesScreen } from "../diagrams/classes-screen.js";
import { HistoryScreen } from "../history/history-screen.js";
import { connection } from "../link/connection.js";
import { droppedFiles } from "../link/files.js";
import { repository } from "../link/http.js";
import { dismiss, notices, report } from "../link/notices.js";
import { useRoute, type Screen } from "../link/route.js";
import { useStore } from "../link/store.js";
import { ImportDialog } from "../model/import-dialog.js";
import { LocksScreen } from "../model/locks-screen.js";
import { ModelScreen } from "../model/model-screen.js";
import { QueryScreen } from "../model/query-screen.js";
import { Button } from "../parts/button.js";
import { OpenDialog, showDialog } from "../parts/dialog.js";
import { Icon } from "../parts/icon.js";
import { Empty, Loading } from "../parts/states.js";
import { Banners } from "./banners.js";
import { Fallback } from "./fallback.js";
import { Header } from "./header.js";
import { Login } from "./login.js";

const SCREENS: Record<Screen, () => ReactElement> = {
  model: ModelScreen,
  history: HistoryScreen,
  classes: ClassesScreen,
  query: QueryScreen,
  locks: LocksScreen,
};

export function Application(): ReactElement {
  const { opened, obstacle } = useStore(connection);
  if (obstacle?.login) return <Login />;
  if (!obstacle) return opened ? <Workbench /> : <Loading />;
  return (
    <Empty icon="warning" title={`Cannot open ${repository}`}>
      <p role="alert">{obstacle.message}</p>
      <p>This page keeps trying.</p>
    </Empty>
  );
}

function Workbench(): ReactElement {
  const { screen, branch } = useRoute();
  const Content = SCREENS[screen];
  useEffect(() => void (document.title = `${repository} · ${branch} · Orrery`), [branch]);
  const hasFiles = (event: DragEvent): boolean => event.dataTransfer.types.includes("Files");
  const onDrop = (event: DragEvent): void => {
    if (!hasFiles(event) || event.isDefaultPrevented()) return;
    event.preventDefault();
    droppedFiles(event.dataTransfer).then((uploads) => showDialog(<ImportDialog dropped={uploads} />), report);
  };
  return (
    <div className="workbench" onDragOver={(event) => hasFiles(event) && event.preventDefault()} onDrop={onDrop}>
      <Header />
      <Banners />
      <main>
        <Fallback key={screen}>
          <Content />
        </Fallback>
      </main>
      <CommitBar />
      <OpenDialog />
      <Notices />
    </div>
  );
}

function Notices(): ReactElement {
  return (
    <div className="notices" aria-live="polite">
      {useStore(notices).shown.map((notice) => (
        <div key={notice.text} className={`notice ${notice.tone}`}>
          <Icon name={notice.tone === "good" ? "check" : "warning"} />
          <p>{notice.text}</p>
          <Button icon="close" label="Dismiss" action={() => dismiss(notice)} />
        </div>
      ))}
    </div>
  );
}
