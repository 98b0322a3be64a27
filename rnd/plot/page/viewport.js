// The part of the map that is in sight, and the gestures that move it.
const TAP_SLACK = 6, MARGIN = 24;  // pixels

class Viewport {
  x = 0;  // of the centre, on the map
  y = 0;
  scale = 1;  // pixels to a unit of the map

  // `listener` hears of moved(), hovered(pixel), tapped(pixel, isTouch) and left().
  constructor(element, listener) {
    Object.assign(this, { element, listener, pointers: new Map(), travel: 0 });
    element.onpointerdown = (event) => this.press(event);
    element.onpointermove = (event) => this.drag(event);
    element.onpointerup = element.onpointercancel = (event) => this.release(event);
    element.onpointerleave = () => listener.left();
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      const lines = event.deltaMode ? 30 : 1, pinch = event.ctrlKey ? 4 : 1;  // a touchpad's pinch is a wheel with Ctrl
      this.zoom(Math.exp(-0.002 * lines * pinch * event.deltaY), this.pixelOf(event));
    }, { passive: false });
  }

  get width() { return this.element.clientWidth; }
  get height() { return this.element.clientHeight; }
  toPixel(x, y) { return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale]; }
  toMap([x, y]) { return [this.x + (x - this.width / 2) / this.scale, this.y - (y - this.height / 2) / this.scale]; }

  // Shows these lists of x, y, x, y..., and at least `least` units across.
  fit(runs, least) {
    const [left, bottom, right, top] = boundsOf(runs);
    [this.x, this.y] = [(left + right) / 2, (bottom + top) / 2];
    const room = (pixels, span) => Math.max(pixels - 2 * MARGIN, 1) / Math.max(span, least);
    this.scale = Math.min(room(this.width, right - left), room(this.height, top - bottom));
    this.listener.moved();
  }

  zoom(factor, pixel = [this.width / 2, this.height / 2]) {
    const [x, y] = this.toMap(pixel), scale = Math.min(Math.max(this.scale * factor, 1e-6), 1e3), kept = this.scale / scale;
    [this.x, this.y, this.scale] = [x + (this.x - x) * kept, y + (this.y - y) * kept, scale];
    this.listener.moved();
  }

  pixelOf(event) {
    const box = this.element.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  press(event) {
    if (event.button) return;
    this.element.setPointerCapture(event.pointerId);
    this.travel = this.pointers.size ? Infinity : 0;
    this.pointers.set(event.pointerId, this.pixelOf(event));
  }

  // One pointer pans. Two also zoom, about the point between them.
  drag(event) {
    if (!this.pointers.has(event.pointerId)) return this.listener.hovered(this.pixelOf(event));
    const before = this.grip();
    this.pointers.set(event.pointerId, this.pixelOf(event));
    const after = this.grip(), dx = after.centre[0] - before.centre[0], dy = after.centre[1] - before.centre[1];
    this.travel += Math.hypot(dx, dy);
    [this.x, this.y] = [this.x - dx / this.scale, this.y + dy / this.scale];
    this.zoom(before.spread && after.spread ? after.spread / before.spread : 1, after.centre);
  }

  grip() {
    const [a, b = a] = this.pointers.values();
    return { centre: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], spread: Math.hypot(a[0] - b[0], a[1] - b[1]) };
  }

  release(event) {
    const isTap = this.pointers.delete(event.pointerId) && event.type === "pointerup" && this.travel <= TAP_SLACK;
    if (isTap) this.listener.tapped(this.pixelOf(event), event.pointerType !== "mouse");
  }
}

function boundsOf(runs) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const run of runs) {
    run.forEach((value, i) => {
      box[i % 2] = Math.min(box[i % 2], value);
      box[2 + i % 2] = Math.max(box[2 + i % 2], value);
    });
  }
  return box;
}
