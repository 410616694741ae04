import { createRoot } from "react-dom/client";
import { Application } from "./shell/application.js";
import { keepFocus } from "./parts/focus.js";
import { applyTheme } from "./shell/theme.js";
import { start } from "./link/connection.js";
import { finishLogin, isBackFromIssuer } from "./link/issuer-login.js";
import { resend } from "./link/writes.js";

applyTheme();
if (isBackFromIssuer()) void finishLogin();
else {
  keepFocus();
  start();
  resend();
  createRoot(document.getElementById("application") as HTMLElement).render(<Application />);
}
