// A canvas that pans, zooms and takes a lasso, by pointer or keyboard. It may be split into panes
// that move together. A subclass gives:
//   bounds            [left, top, right, bottom] of its world, once that is known
//   margins           [left, top, right, bottom] of a pane, in CSS pixels
//   windowFor(camera, width, height)   the part of the world that a pane of that size shows
//   load(delay), paint(context), describe(point), pick(point) and enclose(corners)
import { adjust, choice, choiceNumbers, choose, joinNumbers, onChoice } from "./address.js";
import { byId, element } from "./common.js";
import { INK } from "./keys.js";

const { cancelAnimationFrame, requestAnimationFrame, ResizeObserver } = globalThis;

const MOST_CORNERS = 64;
const DRAG_PIXELS = 4;
const KEY_STEP_PIXELS = 24;
const LOAD_DELAY_MILLISECONDS = 150;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

export function outline(context, points, closed = true) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  if (closed) context.closePath();
  strokeVisibly(context);
}

// Dark on a white halo, which shows on any ground.
export function strokeVisibly(context) {
  for (const [strokeStyle, lineWidth] of [["#fff", 4], [INK, 1.5]]) {
    Object.assign(context, { strokeStyle, lineWidth, lineJoin: "round" }).stroke();
  }
}

export class Plane {
  panes = 1;
  deepestZoom = 4096;
  corners = [];

  constructor(name) {
    this.name = name;
    const canvas = this.canvas = byId(name);
    Object.assign(canvas, { tabIndex: 0, role: "application" });
    canvas.onpointerdown = (event) => this.press(event);
    canvas.onpointermove = (event) => this.move(event);
    canvas.onpointerup = (event) => this.release(event);
    canvas.onpointerleave = canvas.onpointercancel = () => this.showTip();
    canvas.onkeydown = (event) => this.type(event);
    canvas.onfocus = canvas.onblur = () => this.redraw();
    canvas.onwheel = (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      if (this.bounds) this.zoomBy(2 ** (-pixels / 300), this.pointAt(event));
    };
    this.addTools();
    new ResizeObserver(() => this.update(LOAD_DELAY_MILLISECONDS)).observe(canvas);
    onChoice(() => this.update());
  }

  addTools() {
    const tool = (text, title, onclick) =>
      element(
        "button",
        { className: "tool", title, ariaLabel: `${title}: ${this.name}`, onclick },
        text,
      );
    const enlarge = () => choose({ enlarged: choice("enlarged") === this.name ? "" : this.name });
    this.lassoTool = tool("Lasso", "Drag to select, as with Shift", () => {
      this.lassoTool.ariaPressed = this.lassoTool.ariaPressed !== "true";
    });
    this.lassoTool.ariaPressed = false;
    this.canvas.previousElementSibling.append(element(
      "div",
      { className: "tools" },
      this.lassoTool,
      tool("+", "Zoom in", () => this.zoomBy(2)),
      tool("−", "Zoom out", () => this.zoomBy(1 / 2)),
      tool("Fit", "Show the whole", () => this.moveTo()),
      tool("PNG", "Save as PNG", () => this.save()),
      tool("⤢", "Enlarge", enlarge),
    ));
  }

  update(delay = 0) {
    this.canvas.parentElement.classList.toggle("enlarged", choice("enlarged") === this.name);
    if (this.bounds) this.load(delay);
    this.redraw();
  }

  // The centre of the view, and the zoom.
  get camera() {
    const [left, top, right, bottom] = this.bounds;
    const [x, y, zoom] = choiceNumbers(this.name, 3) ?? [(left + right) / 2, (top + bottom) / 2, 1];
    return [clamp(x, left, right), clamp(y, top, bottom), clamp(zoom, 1, this.deepestZoom)];
  }

  // Panes stand side by side, unless the world has a wider shape than the canvas.
  get paneSize() {
    const [{ clientWidth: width, clientHeight: height }, [left, top, right, bottom]] = [
      this.canvas,
      this.bounds,
    ];
    const stacked = (right - left) * height > (bottom - top) * width;
    return {
      stacked,
      across: stacked ? width : width / this.panes,
      down: stacked ? height / this.panes : height,
    };
  }

  paneAt({ offsetX, offsetY }) {
    const { across, down, stacked } = this.paneSize;
    return clamp(Math.floor(stacked ? offsetY / down : offsetX / across), 0, this.panes - 1);
  }

  // A pane's rectangle on the canvas, the world's `window` that it shows, and the maps between them.
  frame(pane = 0) {
    const [marginLeft, marginTop, marginRight, marginBottom] = this.margins;
    const { across, down, stacked } = this.paneSize;
    const left = (stacked ? 0 : pane * across) + marginLeft;
    const top = (stacked ? pane * down : 0) + marginTop;
    const width = Math.max(1, across - marginLeft - marginRight);
    const height = Math.max(1, down - marginTop - marginBottom);
    const window = this.windowFor(this.camera, width, height);
    const scale = [width / (window[2] - window[0]), height / (window[3] - window[1])];
    const toCanvas = (
      [x, y],
    ) => [left + (x - window[0]) * scale[0], top + (y - window[1]) * scale[1]];
    const toWorld = (
      [x, y],
    ) => [window[0] + (x - left) / scale[0], window[1] + (y - top) / scale[1]];
    return { left, top, width, height, window, scale, toCanvas, toWorld };
  }

  get centre() {
    const { window: [left, top, right, bottom] } = this.frame();
    return [(left + right) / 2, (top + bottom) / 2];
  }

  pointAt(event) {
    return this.frame(this.drag?.pane ?? this.paneAt(event)).toWorld([
      event.offsetX,
      event.offsetY,
    ]);
  }

  moveTo(...camera) {
    adjust({ [this.name]: joinNumbers(camera) });
    this.showTip();
    this.update(LOAD_DELAY_MILLISECONDS);
  }

  panBy(dx, dy) {
    const [[x, y], { scale }] = [this.centre, this.frame()];
    this.moveTo(x + dx / scale[0], y + dy / scale[1], this.camera[2]);
  }

  // The `fixed` point stays where it is on the screen.
  zoomBy(factor, fixed = this.centre) {
    const before = this.camera[2];
    const zoom = clamp(before * factor, 1, this.deepestZoom);
    this.moveTo(
      ...this.centre.map((value, k) => fixed[k] + ((value - fixed[k]) * before) / zoom),
      zoom,
    );
  }

  press(event) {
    if (!this.bounds || event.button !== 0) return;
    const { offsetX: x, offsetY: y } = event;
    const lasso = event.shiftKey || this.lassoTool.ariaPressed === "true";
    this.drag = { x, y, lasso, pane: this.paneAt(event) };
    this.corners = lasso ? [this.pointAt(event)] : [];
    this.canvas.setPointerCapture(event.pointerId);
  }

  move(event) {
    const { drag } = this;
    if (!this.bounds) return;
    if (!drag) return this.showTip(this.pointAt(event), event.clientX, event.clientY);
    const [dx, dy] = [drag.x - event.offsetX, drag.y - event.offsetY];
    if (!drag.moved && Math.hypot(dx, dy) < DRAG_PIXELS) return;
    Object.assign(drag, { moved: true, x: event.offsetX, y: event.offsetY });
    if (!drag.lasso) return this.panBy(dx, dy);
    this.corners.push(this.pointAt(event));
    this.showTip();
    this.redraw();
  }

  release(event) {
    const { drag } = this;
    if (!drag) return;
    if (!drag.moved) this.pick(this.pointAt(event));
    this.drag = undefined;
    this.closeLasso();
  }

  closeLasso() {
    const step = Math.ceil(this.corners.length / MOST_CORNERS);
    const corners = this.corners.filter((_, index) => index % step === 0);
    this.corners = [];
    if (corners.length > 1) this.enclose(corners);
    this.redraw();
  }

  type(event) {
    if (!this.bounds || event.ctrlKey || event.metaKey || event.altKey) return;
    const { key } = event;
    const step = event.shiftKey ? KEY_STEP_PIXELS / 8 : KEY_STEP_PIXELS;
    if (key in ARROWS) this.panBy(...ARROWS[key].map((sign) => sign * step));
    else if (key === "+" || key === "=") this.zoomBy(2);
    else if (key === "-") this.zoomBy(1 / 2);
    else if (key === "0") this.moveTo();
    else if (key.toLowerCase() === "l") this.corners.push(this.centre);
    else if (key === "Enter" && this.corners.length) this.closeLasso();
    else if (key === "Enter") this.pick(this.centre);
    else if (key === "Escape") this.corners = [];
    else return;
    event.preventDefault();
    const [corner, [x, y]] = [
      this.canvas.getBoundingClientRect(),
      this.frame().toCanvas(this.centre),
    ];
    this.showTip(this.centre, corner.left + x, corner.top + y);
    this.redraw();
  }

  // Without a point it hides the tooltip.
  showTip(point, x, y) {
    const tooltip = byId("tooltip");
    const lines = point && this.describe(point);
    this.refreshTip = () => point && this.showTip(point, x, y);
    tooltip.hidden = !lines;
    if (!lines) return;
    tooltip.replaceChildren(...lines.map((line) => element("div", {}, line)));
    tooltip.style.left = `${Math.min(x + 14, globalThis.innerWidth - 350)}px`;
    tooltip.style.top = `${Math.max(0, y - tooltip.offsetHeight - 10)}px`;
  }

  redraw() {
    cancelAnimationFrame(this.nextDraw);
    this.nextDraw = requestAnimationFrame(() => {
      const context = this.draw(this.canvas, globalThis.devicePixelRatio);
      if (!this.bounds) return;
      const { toCanvas } = this.frame(this.drag?.pane);
      outline(context, this.corners.map(toCanvas), false);
      if (!this.canvas.matches(":focus-visible")) return;
      const [x, y] = toCanvas(this.centre);
      outline(context, [[x - 9, y], [x + 9, y], [x, y], [x, y - 9], [x, y + 9]], false);
    });
  }

  // `density` is the canvas's pixels for each CSS pixel.
  draw(canvas, density) {
    canvas.width = this.canvas.clientWidth * density;
    canvas.height = this.canvas.clientHeight * density;
    const context = canvas.getContext("2d");
    context.fillStyle = "#fff";
    context.fillRect(0, 0, canvas.width, canvas.height);
    context.scale(density, density);
    if (this.bounds) this.paint(context);
    return context;
  }

  save() {
    const canvas = element("canvas", {});
    this.draw(canvas, 3);
    element("a", { href: canvas.toDataURL("image/png"), download: `${this.name}.png` }).click();
  }
}

// Runs `paint` with all drawing kept inside a frame.
export function within(context, { left, top, width, height }, paint) {
  context.save();
  context.beginPath();
  context.rect(left, top, width, height);
  context.clip();
  paint();
  context.restore();
}
