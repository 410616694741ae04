import { createRoot } from "react-dom/client";
import { Application } from "./shell/application.js";
import { applyTheme } from "./shell/theme.js";
import { start } from "./link/connection.js";
import { resend } from "./link/writes.js";

applyTheme();
start();
resend();
createRoot(document.getElementById("application") as HTMLElement).render(<Application />);
