// Pan and zoom, by mouse, touch and keyboard.

const MARGIN = 28;
const [SMALLEST, LARGEST] = [0.03, 2.5];
const DRAG_PIXELS = 4;
const PANS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
const ZOOMS = { "+": 1.25, "=": 1.25, "-": 0.8 };

export class Viewport {
  /** Once the reader has chosen a view, it is left alone. */
  moved = false;
  #x = 0;
  #y = 0;
  #scale = 1;
  #pointers = new Map();

  constructor(canvas) {
    this.canvas = canvas;
    canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    canvas.addEventListener("keydown", (event) => this.#key(event));
    canvas.addEventListener("pointerdown", (event) => event.button || this.#pointers.set(event.pointerId, this.#pointOf(event)));
    canvas.addEventListener("pointermove", (event) => this.#drag(event));
    for (const name of ["pointerup", "pointercancel"]) {
      window.addEventListener(name, (event) => this.#pointers.delete(event.pointerId));
    }
  }

  scaleToFit({ width, height }) {
    return Math.min((this.canvas.clientWidth - 2 * MARGIN) / width, (this.canvas.clientHeight - 2 * MARGIN) / height);
  }

  /** Shows it all if that takes a scale of at least `smallest`, and else its beginning. */
  fit(layout, smallest = SMALLEST) {
    this.#scale = Math.max(smallest, Math.min(1.1, this.scaleToFit(layout)));
    const offset = (room, size, focus) => {
      const spare = room - size * this.#scale;
      return spare >= 0 ? spare / 2 : Math.max(spare - MARGIN, Math.min(MARGIN, room / 2 - focus * this.#scale));
    };
    const first = layout.boxes.find((box) => !box.inner);
    this.#x = offset(this.canvas.clientWidth, layout.width, layout.downward ? first.x + first.width / 2 : 0);
    this.#y = offset(this.canvas.clientHeight, layout.height, layout.downward ? 0 : first.y + first.height / 2);
    this.#apply();
  }

  /** Pans just enough. Of a box that is too large, the top left corner counts. */
  bringIntoView({ x, y, width, height }) {
    const shifted = (offset, start, size, room) =>
      Math.max(Math.min(offset, room - MARGIN - (start + size) * this.#scale), MARGIN - start * this.#scale);
    this.#x = shifted(this.#x, x, width, this.canvas.clientWidth);
    this.#y = shifted(this.#y, y, height, this.canvas.clientHeight);
    this.#apply();
  }

  /** Keeps a box that a new layout has moved at the same place on the screen. */
  follow(before, after) {
    this.#pan((before.x - after.x) * this.#scale, (before.y - after.y) * this.#scale);
  }

  zoom(factor, [x, y] = [this.canvas.clientWidth / 2, this.canvas.clientHeight / 2]) {
    const change = Math.min(LARGEST, Math.max(SMALLEST, this.#scale * factor)) / this.#scale;
    this.#scale *= change;
    this.#pan((x - this.#x) * (1 - change), (y - this.#y) * (1 - change));
  }

  #pan(x, y) {
    this.moved = true;
    this.#x += x;
    this.#y += y;
    this.#apply();
  }

  #apply() {
    this.canvas.firstElementChild.setAttribute("transform", `translate(${this.#x} ${this.#y}) scale(${this.#scale})`);
  }

  #pointOf({ clientX, clientY }) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  #wheel(event) {
    event.preventDefault();
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) return this.#pan(-event.deltaX, 0);
    // A touchpad's pinch comes as small steps with ctrlKey, and some wheels count in lines.
    const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1);
    this.zoom(Math.exp(-Math.max(-120, Math.min(120, pixels)) / 500), this.#pointOf(event));
  }

  #key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in PANS) this.#pan(...PANS[event.key]);
    else if (event.key in ZOOMS) this.zoom(ZOOMS[event.key]);
    else return;
    event.preventDefault();
  }

  #drag(event) {
    const { pointerId } = event;
    if (!this.#pointers.has(pointerId)) return;
    const [before, point] = [this.#pointers.get(pointerId), this.#pointOf(event)];
    const distance = ([x, y], [toX, toY]) => Math.hypot(toX - x, toY - y);
    if (!this.canvas.hasPointerCapture(pointerId)) {
      if (distance(before, point) < DRAG_PIXELS) return;
      // From here on the click goes to the canvas, so a drag selects nothing.
      this.canvas.setPointerCapture(pointerId);
    }
    this.#pointers.set(pointerId, point);
    const other = [...this.#pointers.values()].find((each) => each !== point);
    if (other) this.zoom(distance(point, other) / (distance(before, other) || 1), other);
    else this.#pan(point[0] - before[0], point[1] - before[1]);
  }
}
