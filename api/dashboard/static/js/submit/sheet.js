// A text area with line numbers, and marks on the lines that have mistakes.

import { html } from "../dom.js";

export class Sheet {
  #area;
  #numbers;
  #marks;

  constructor(element) {
    this.#area = element.querySelector("textarea");
    this.#numbers = element.querySelector("pre");
    this.#marks = element.querySelector(".marks");
    this.#area.addEventListener("input", () => this.#number());
    this.#area.addEventListener("scroll", () => {
      this.#numbers.parentElement.style.translate = `0 ${-this.#area.scrollTop}px`;
    });
    this.#number();
  }

  get text() {
    return this.#area.value;
  }

  set text(text) {
    this.#area.value = text;
    this.#area.setSelectionRange(0, 0);
    this.#area.scrollTop = 0;
    this.#number();
  }

  mark(findings) {
    const marks = findings.filter(({ line }) => line).map(({ line, look }) => {
      const mark = html("div", { class: look });
      mark.style.setProperty("--line", line - 1);
      return mark;
    });
    this.#marks.replaceChildren(...marks);
    this.#area.ariaInvalid = `${findings.some(({ look }) => look === "failed")}`;
  }

  select(line) {
    const lines = this.text.split("\n");
    const start = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
    this.#area.focus();
    this.#area.setSelectionRange(start, start + (lines[line - 1]?.length ?? 0));
    this.#area.scrollTop = line * parseFloat(getComputedStyle(this.#area).lineHeight) - this.#area.clientHeight / 2;
  }

  #number() {
    this.#numbers.textContent = this.text.split("\n").map((_, index) => index + 1).join("\n");
  }
}
