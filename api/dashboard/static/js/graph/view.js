// The graph of a tree, in the element that `graph.html` writes.

import { morphChildren } from "../dom.js";
import { draw } from "./drawing.js";
import { layOut } from "./layout.js";
import { Viewport } from "./viewport.js";

const LEGIBLE_SCALE = 0.65;

export class GraphView {
  #tree;
  #isPreview;
  #canvas;
  #viewport;
  #layout;
  #revision;
  #selected;

  constructor(element, tree, { isPreview = false } = {}) {
    this.#tree = tree;
    this.#isPreview = isPreview;
    this.#canvas = element.querySelector(".canvas");
    this.#viewport = new Viewport(this.#canvas);
    element.addEventListener("click", ({ target }) => this.#click(target));
    this.#canvas.addEventListener("keydown", (event) => this.#key(event));
    this.#canvas.addEventListener("focusin", ({ target }) => {
      if (target.matches(".node:focus-visible")) this.#viewport.bringIntoView(this.#boxOf(target.dataset.key));
    });
    new ResizeObserver(() => {
      this.#revision = undefined;
      this.render(this.#selected);
    }).observe(element);
  }

  render(selected) {
    if (!this.#canvas.clientWidth || !this.#tree.tasks.size) return;
    const isStale = this.#revision !== this.#tree.revision;
    if (isStale) this.#arrange();
    const box = (isStale || selected !== this.#selected) && this.#boxOf(`task ${selected}`);
    if (box) this.#viewport.bringIntoView(box);
    this.#selected = selected;
    morphChildren(this.#canvas.firstElementChild, draw(this.#layout, this.#tree.tasks.get(selected), this.#isPreview));
  }

  #arrange() {
    this.#revision = this.#tree.revision;
    if (this.#viewport.moved && this.#layout) {
      this.#layout = layOut(this.#tree, this.#layout.downward);
      return;
    }
    // Left to right, unless that is too small to read and top to bottom is clearly larger.
    this.#layout = layOut(this.#tree, false);
    const scale = this.#viewport.scaleToFit(this.#layout);
    const downward = scale < LEGIBLE_SCALE && layOut(this.#tree, true);
    if (downward && this.#viewport.scaleToFit(downward) > 1.2 * scale) this.#layout = downward;
    this.#viewport.fit(this.#layout, LEGIBLE_SCALE);
  }

  #boxOf(key) {
    return this.#layout?.boxes.find((box) => box.node.key === key);
  }

  #click(target) {
    const { zoom, group } = target.closest("[data-zoom], [data-group]")?.dataset ?? {};
    if (zoom === "fit") this.#fit();
    else if (zoom) this.#viewport.zoom(zoom === "in" ? 1.25 : 0.8);
    else if (group) this.#toggle(group);
  }

  #fit() {
    this.#viewport.fit(this.#layout);
    this.#viewport.moved = this.#viewport.scaleToFit(this.#layout) < LEGIBLE_SCALE;
  }

  #toggle(key) {
    const before = this.#boxOf(key);
    this.#tree.setOpen(key, !before.inner);
    const layout = layOut(this.#tree, this.#layout.downward);
    [this.#layout, this.#revision] = [layout, this.#tree.revision];
    if (this.#viewport.scaleToFit(layout) >= LEGIBLE_SCALE && !this.#viewport.moved) {
      this.#viewport.fit(layout);
    } else {
      this.#viewport.follow(before, this.#boxOf(key));
      this.#viewport.bringIntoView(this.#boxOf(key));
    }
    this.render(this.#selected);
  }

  #key(event) {
    if (event.key === "0") this.#fit();
    if ((event.key === "Enter" || event.key === " ") && event.target.matches(".node")) {
      event.preventDefault();
      event.target.dispatchEvent(new MouseEvent("click", { bubbles: true, cancelable: true }));
    }
  }
}
