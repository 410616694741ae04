import { useEffect, type ReactElement } from "react";
import { AccessScreen } from "../access/access-screen.js";
import { CommitBar } from "../changes/commit-bar.js";
import { ClassesScreen } from "../diagrams/classes-screen.js";
import { DiagramsScreen } from "../diagrams/diagrams-screen.js";
import { CompareScreen } from "../history/compare-screen.js";
import { HistoryScreen } from "../history/history-screen.js";
import { connection } from "../state/connection.js";
import { repository } from "../state/http.js";
import { announcePostponed, dismiss, notices } from "../state/notices.js";
import { useRoute, type Screen } from "../state/route.js";
import { useStore } from "../state/store.js";
import { LocksScreen } from "../model/locks-screen.js";
import { ModelScreen } from "../model/model-screen.js";
import { QueryScreen } from "../model/query-screen.js";
import { ValidationScreen } from "../model/validation-screen.js";
import { Button } from "../parts/button.js";
import { OpenDialog } from "../parts/dialog.js";
import { Icon } from "../parts/icon.js";
import { Empty, Loading } from "../parts/states.js";
import { Banners } from "./banners.js";
import { DropTarget } from "./drop-target.js";
import { Fallback } from "./fallback.js";
import { Header } from "./header.js";
import { Login } from "./login.js";

const SCREENS: Record<Screen, () => ReactElement> = {
  model: ModelScreen,
  diagrams: DiagramsScreen,
  history: HistoryScreen,
  compare: CompareScreen,
  classes: ClassesScreen,
  query: QueryScreen,
  validation: ValidationScreen,
  locks: LocksScreen,
  access: AccessScreen,
};

export function Application(): ReactElement {
  const { opened, openFailure } = useStore(connection);
  if (openFailure?.login) return <Login />;
  if (!openFailure) return opened ? <Workbench /> : <Loading />;
  return (
    <Empty icon="warning" title={`Cannot open ${repository}`}>
      <p role="alert">{openFailure.message}</p>
      <p>This page keeps trying.</p>
    </Empty>
  );
}

function Workbench(): ReactElement {
  const { screen, branch } = useRoute();
  const Content = SCREENS[screen];
  useEffect(() => {
    document.title = `${repository} · ${branch} · Orrery`;
  }, [branch]);
  return (
    <div className="workbench">
      <Header />
      <Banners />
      <main tabIndex={-1}>
        <Fallback key={screen}>
          <Content />
        </Fallback>
      </main>
      <CommitBar />
      <OpenDialog />
      <Notices />
      <DropTarget />
    </div>
  );
}

function Notices(): ReactElement {
  useEffect(announcePostponed, []);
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
