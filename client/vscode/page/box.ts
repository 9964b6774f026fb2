// A text box that grows with its lines, and remembers what was typed in it.

import { element, hasCommandKey, onKey } from "./elements";

const MOST_REMEMBERED = 100;
const MOST_ROWS = 6;

export class Box {
  readonly input = element("textarea", "");
  /** The newest last. */
  history: string[] = [];

  constructor(
    name: string,
    private readonly onChange: () => void,
    private readonly onRemember: () => void,
  ) {
    const { input } = this;
    input.placeholder = input.ariaLabel = name;
    input.spellcheck = false;
    input.wrap = "off";
    this.text = "";
    input.addEventListener("input", () => this.type(input.value));
    input.addEventListener("blur", () => this.remember());
    onKey(input, (event) => this.actionFor(event));
  }

  get text(): string {
    return this.input.value;
  }

  set text(text: string) {
    // To set the same text again would move the cursor.
    if (text !== this.input.value) {
      this.input.value = text;
    }
    this.input.rows = Math.min(MOST_ROWS, text.split("\n").length);
  }

  private type(text: string): void {
    this.text = text;
    this.onChange();
  }

  private remember(): void {
    if (this.text !== "" && this.text !== this.history.at(-1)) {
      this.history = [...this.history.filter((old) => old !== this.text), this.text].slice(-MOST_REMEMBERED);
      this.onRemember();
    }
  }

  private recall(by: 1 | -1): void {
    if (!this.history.includes(this.text)) {
      this.remember();
    }
    const at = this.text === "" ? this.history.length : this.history.indexOf(this.text);
    this.type(this.history[Math.max(0, at + by)] ?? "");
  }

  private actionFor(event: KeyboardEvent): (() => void) | false {
    const { key, shiftKey, altKey } = event;
    const { value, selectionStart, selectionEnd } = this.input;
    const isPlain = !shiftKey && !altKey && !hasCommandKey(event);
    if (key === "Enter" && !altKey) {
      return () => {
        if (isPlain) {
          this.remember();
        } else {
          this.input.setRangeText("\n", selectionStart, selectionEnd, "end");
        }
        this.type(this.text);
      };
    }
    if (isPlain && key === "ArrowUp" && !value.slice(0, selectionStart).includes("\n")) {
      return () => this.recall(-1);
    }
    return isPlain && key === "ArrowDown" && !value.slice(selectionEnd).includes("\n") && (() => this.recall(1));
  }
}
