// Draws a picture on a canvas, with zoom and pan.

const MOST_ZOOM = 64;
const MARGIN = 0.97;

export class View {
  #canvas; #onPoint;
  #picture = null;
  #zoom = null; // null fits the window
  #centre = [0, 0];

  // `onPoint` is told where the pointer is, as shares of the picture's width and height.
  constructor(canvas, onPoint) {
    this.#canvas = canvas;
    this.#onPoint = onPoint;
    new ResizeObserver(() => this.#resize()).observe(canvas);
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoomBy(event.deltaY < 0 ? 1.25 : 0.8, this.#offsetOf(event));
    }, { passive: false });
    canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
    canvas.addEventListener("pointermove", (event) => this.#move(event));
    canvas.addEventListener("pointerleave", () => onPoint(null));
    canvas.addEventListener("dblclick", () => this.fit());
  }

  show(picture) {
    const resized = picture.width !== this.#picture?.width || picture.height !== this.#picture?.height;
    this.#picture = picture;
    if (resized) this.fit();
    else this.#draw();
  }

  fit() {
    if (!this.#picture) return;
    this.#zoom = null;
    this.#centre = [this.#picture.width / 2, this.#picture.height / 2];
    this.#draw();
  }

  // What lies at `offset` from the canvas's middle stays there.
  zoomBy(factor, offset = [0, 0]) {
    if (!this.#picture) return;
    const before = this.#scale();
    this.#zoom = Math.min(before * factor, MOST_ZOOM);
    if (this.#zoom <= this.#fittingScale()) return this.fit();
    this.#pan(offset.map((length) => length / before - length / this.#zoom));
  }

  #fittingScale() {
    return MARGIN * Math.min(this.#canvas.width / this.#picture.width, this.#canvas.height / this.#picture.height);
  }

  #scale() {
    return this.#zoom ?? this.#fittingScale();
  }

  #offsetOf(event) {
    const { width, height } = this.#canvas;
    return [event.offsetX * devicePixelRatio - width / 2, event.offsetY * devicePixelRatio - height / 2];
  }

  #pan(by) {
    const size = [this.#picture.width, this.#picture.height];
    this.#centre = this.#centre.map((at, axis) => Math.min(Math.max(at + by[axis], 0), size[axis]));
    this.#draw();
  }

  #move(event) {
    if (!this.#picture) return;
    const scale = this.#scale();
    if (event.buttons && this.#zoom) {
      this.#pan([event.movementX, event.movementY].map((length) => (-length * devicePixelRatio) / scale));
    }
    const size = [this.#picture.width, this.#picture.height];
    const shares = this.#offsetOf(event).map((length, axis) => (this.#centre[axis] + length / scale) / size[axis]);
    this.#onPoint(shares.every((share) => share >= 0 && share < 1) ? shares : null);
  }

  #resize() {
    this.#canvas.width = this.#canvas.clientWidth * devicePixelRatio;
    this.#canvas.height = this.#canvas.clientHeight * devicePixelRatio;
    this.#draw();
  }

  #draw() {
    if (!this.#picture) return;
    const { width, height } = this.#canvas;
    const context = this.#canvas.getContext("2d");
    const scale = this.#scale();
    const box = [
      width / 2 - this.#centre[0] * scale, height / 2 - this.#centre[1] * scale,
      this.#picture.width * scale, this.#picture.height * scale,
    ];
    context.clearRect(0, 0, width, height);
    context.strokeStyle = "#55555c";
    context.strokeRect(box[0] - 1, box[1] - 1, box[2] + 2, box[3] + 2);
    context.imageSmoothingEnabled = scale < 2;
    context.drawImage(this.#picture.at(scale), ...box);
  }
}
