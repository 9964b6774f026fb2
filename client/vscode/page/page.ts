// The page of the search view. The extension keeps the search, and this shows it.

import "./page.css";

import type { ToPage } from "../src/search/messages";
import { button, element, hasCommandKey, onKey, send } from "./elements";
import { SearchForm } from "./form";
import { List } from "./list";

const [summary, notice] = [element("div", "summary"), element("div", "notice")];
const list: List = new List(() => form.focus());
const form = new SearchForm(() => list.rewind());

function receive(message: ToPage): void {
  switch (message.kind) {
    case "form":
      form.show(message.form, message.history);
      if (message.takesFocus) {
        list.rewind();
        form.focus();
      }
      break;
    case "results":
      summary.textContent = message.summary;
      summary.classList.toggle("failed", message.hasFailed);
      list.show(message.files);
      break;
    case "notice":
      notice.replaceChildren(message.text, ...(message.canUndo ? [button("Undo the Replacement", "Undo", () => send({ kind: "undo" }))] : []));
      break;
    case "step":
      list.step(message.by);
  }
}

summary.role = notice.role = "status";
document.body.append(form.element, notice, summary, list.element);
onKey(form.element, (event) => hasCommandKey(event) && event.key === "ArrowDown" && (() => list.focus()));
window.addEventListener("message", ({ data }: MessageEvent<ToPage>) => receive(data));
window.addEventListener("focus", () => document.activeElement === document.body && form.focus());
send({ kind: "ready" });
