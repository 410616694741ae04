import { createRoot } from "react-dom/client";
import { Application } from "./shell/application.js";
import { keepFocus } from "./parts/focus.js";
import { applyTheme } from "./shell/theme.js";
import { start } from "./state/connection.js";
import { finishLogin, isBackFromIssuer } from "./state/issuer-login.js";
import { resend } from "./state/writes.js";

applyTheme();
if (isBackFromIssuer()) void finishLogin();
else {
  keepFocus();
  start();
  resend();
  createRoot(document.getElementById("application") as HTMLElement).render(<Application />);
}
