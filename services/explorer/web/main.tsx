import { createRoot } from "react-dom/client";
import { Application } from "./shell/application.js";
import { applyTheme } from "./shell/theme.js";
import { start } from "./link/connection.js";
import { resendEdits } from "./link/writes.js";

applyTheme();
start();
resendEdits();
createRoot(document.getElementById("application") as HTMLElement).render(<Application />);
