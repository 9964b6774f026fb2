// The boxes and switches at the top of the search view.

import { BLANK, type Boxes, type Form, type History, type Switches } from "../src/search/messages";
import { Box } from "./box";
import { button, element, hasCommandKey, icon, IS_MAC, onKey, send } from "./elements";

const BOXES: Record<keyof Boxes, string> = {
  pattern: "Search",
  replacement: "Replace",
  include: "Files to include",
  exclude: "Files to exclude",
};

/** The letters that work the switches in VS Code's own search. */
const LETTERS: Partial<Record<keyof Switches, string>> = { matchCase: "C", wholeWord: "W", regex: "R", preserveCase: "P" };

export class SearchForm {
  readonly element: HTMLElement;
  private form = { ...BLANK };
  private readonly boxes = new Map<keyof Boxes, Box>();
  private readonly switches = new Map<keyof Switches, HTMLButtonElement>();

  constructor(private readonly onChange: () => void) {
    const replaceAll = (): void => send({ kind: "replace" });
    const field = (key: keyof Boxes, ...buttons: HTMLElement[]): HTMLElement => element("div", `field ${key}`, this.box(key), ...buttons);
    this.element = element(
      "div",
      "form",
      this.switch("replaces", "Toggle Replace", icon("chevron")),
      field(
        "pattern",
        this.switch("matchCase", "Match Case", "Aa"),
        this.switch("wholeWord", "Match Whole Word", element("u", "", "ab")),
        this.switch("regex", "Use Regular Expression", ".*"),
      ),
      field(
        "replacement",
        this.switch("preserveCase", "Preserve Case", "AB"),
        button("Replace All", icon("replaceAll"), replaceAll, IS_MAC ? "⌥⌘Enter" : "Ctrl+Alt+Enter"),
      ),
      field("include"),
      field("exclude", this.switch("excludeSettings", "Use Exclude Settings", icon("filter"))),
    );
    onKey(document.body, (event) => {
      if (event.altKey && hasCommandKey(event) && event.key === "Enter") {
        return this.form.replaces && replaceAll;
      }
      const key = [...this.switches.keys()].find((own) => event.code === `Key${LETTERS[own]}`);
      return event.altKey && hasCommandKey(event) === IS_MAC && key !== undefined && (() => this.toggle(key));
    });
  }

  show(form: Form, history: History): void {
    this.form = form;
    for (const [key, box] of this.boxes) {
      [box.text, box.history] = [form[key], history[key] ?? []];
    }
    this.showSwitches();
  }

  focus(): void {
    const { input } = this.boxes.get("pattern") ?? {};
    input?.focus();
    input?.select();
  }

  private box(key: keyof Boxes): HTMLElement {
    const remember = (): void => send({ kind: "history", history: Object.fromEntries([...this.boxes].map(([own, { history }]) => [own, history])) });
    const box: Box = new Box(BOXES[key], () => this.change({ [key]: box.text }), remember);
    this.boxes.set(key, box);
    return box.input;
  }

  private switch(key: keyof Switches, name: string, face: Node | string): HTMLElement {
    const letter = LETTERS[key];
    const made = button(name, face, () => this.toggle(key), letter && `${IS_MAC ? "⌥⌘" : "Alt+"}${letter}`);
    made.className = key;
    this.switches.set(key, made);
    return made;
  }

  private toggle(key: keyof Switches): void {
    this.change({ [key]: !this.form[key] });
    this.showSwitches();
  }

  private change(changes: Partial<Form>): void {
    this.form = { ...this.form, ...changes };
    send({ kind: "form", form: this.form });
    this.onChange();
  }

  private showSwitches(): void {
    this.switches.forEach((made, key) => (made.ariaPressed = String(this.form[key])));
    document.body.classList.toggle("replacing", this.form.replaces);
  }
}
