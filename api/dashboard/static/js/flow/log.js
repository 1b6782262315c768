// The open task's log. It follows the end unless the reader has scrolled away.

import { request } from "../api.js";
import { parse } from "../dom.js";
import { paced } from "../pacing.js";

const MOST_LINES = 3000;

export class LogView {
  #flowId;
  #lines;
  #earlier;
  #start = 0;
  #end = 0;
  update = paced(() => this.#fetch({ start: this.#end }, (stretch) => this.#append(stretch)), 250);

  constructor(element, flowId) {
    this.element = element;
    this.#flowId = flowId;
    this.#lines = element.querySelector("ol");
    this.#earlier = element.querySelector("button");
    this.#earlier.addEventListener("click", () => this.#fetch({ end: this.#start }, (stretch) => this.#prepend(stretch)));
  }

  async #fetch(range, take) {
    const query = new URLSearchParams({ task: this.element.dataset.of, ...range });
    try {
      const list = parse(await (await request(`/flows/${this.#flowId}/log?${query}`)).text()).querySelector("ol");
      take({ start: Number(list.dataset.start), end: Number(list.dataset.end), lines: [...list.children] });
      this.element.dataset.note = this.#end ? "" : "Nothing has been logged.";
    } catch (error) {
      this.element.dataset.note = error.message;
    }
    this.#earlier.hidden = this.#start === 0;
  }

  #append({ start, end, lines }) {
    const { scrollTop, scrollHeight, clientHeight } = this.element;
    const isFollowing = scrollHeight - scrollTop - clientHeight < 30;
    if (start !== this.#end) {
      // A reader who has scrolled up keeps their place, and catches up on coming back.
      if (!isFollowing) return this.element.addEventListener("scroll", this.update, { once: true });
      this.#lines.replaceChildren();
      this.#start = start;
    }
    this.#lines.append(...lines);
    this.#end = end;
    if (!isFollowing || !lines.length) return;
    for (; this.#end - this.#start > MOST_LINES; this.#start += 1) this.#lines.firstElementChild.remove();
    this.#earlier.hidden = this.#start === 0;
    this.element.scrollTop = this.element.scrollHeight;
  }

  #prepend({ start, end, lines }) {
    if (end !== this.#start) return;
    const fromEnd = this.element.scrollHeight - this.element.scrollTop;
    this.#lines.prepend(...lines);
    this.#start = start;
    this.element.scrollTop = this.element.scrollHeight - fromEnd;
  }
}
