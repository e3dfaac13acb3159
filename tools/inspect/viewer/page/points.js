// The two maps of points: the tissue's spots, and the cells on their UMAP.
import { adjust, choice, choiceNumbers, joinNumbers, select } from "./address.js";
import { Feed, fetchAnswer, pathTo } from "./ask.js";
import { element, formatCount, formatNumber, scaleBar } from "./common.js";
import { drawKey, drawText, formatShare, INK, linearScale, NO_VALUE, rootScale } from "./keys.js";
import { clamp, outline, Plane, strokeVisibly, within } from "./plane.js";

const LENS_NUMBERS = 9;
const SLACK_PIXELS = 6;
const UNSELECTED_OPACITY = 0.35;
const IMAGE_FADING = 0.6; // Under opaque spots, so that its stain does not drown their colours.
const NAME_DELAY_MILLISECONDS = 60;

// Undoes put_bounds in overview.c: the box around the sections that are `wanted`, and their count.
function extentOf(bounds, wanted = () => true) {
  const [low, high] = [Array(3).fill(Infinity), Array(3).fill(-Infinity)];
  let count = 0;
  for (let at = 0; at < bounds.length; at += 7) {
    if (!wanted(at / 7)) continue;
    for (let k = 0; k < 3; k++) {
      low[k] = Math.min(low[k], bounds[at + k]);
      high[k] = Math.max(high[k], bounds[at + 3 + k]);
    }
    count += bounds[at + 6];
  }
  return { low, high, count };
}

// `scene` has the store's summary, layout and types, as far as they have arrived.
class PointMap extends Plane {
  margins = [0, 44, 0, 34];
  lens = [-1, 1, 0, 0, 0, 0, 1, 0, 0]; // As in selection.h.
  layers = [];
  opacity = 1;
  sheet = element("canvas", {});

  constructor(name, side, scene) {
    super(name);
    Object.assign(this, { side, scene });
    this.feed = new Feed((points) => this.receive(points));
  }

  windowFor([x, y, zoom], width, height) {
    const [left, top, right, bottom] = this.bounds;
    const unit = Math.max((right - left) / width, (bottom - top) / height) / zoom / 2;
    return [x - unit * width, y - unit * height, x + unit * width, y + unit * height];
  }

  // All points are asked for, until the server answers with a sample. After that it is those in and
  // around the window, so that zooming in shows them all.
  load(delay) {
    const [left, top, right, bottom] = this.frame().window;
    const [dx, dy] = [(right - left) / 8, (bottom - top) / 8];
    const narrowed = this.sampled && (this.camera[2] > 1 || this.lens[0] >= 0);
    const path = pathTo("points", {
      side: this.side,
      window: narrowed && joinNumbers([...this.lens, left - dx, top - dy, right + dx, bottom + dy]),
      plain: !this.scene.types,
      ...(this.scene.types && { spots: choice("spots"), cells: choice("cells") }),
      gene: this.side === "spots" && choice("gene"),
      epoch: this.scene.epoch,
    });
    this.feed.ask(path, delay);
  }

  receive(points) {
    if (!points) return;
    this.points = points;
    this.layers = this.layersOf(points);
    this.panes = this.layers.length;
    this.canvas.ariaDescription = this.layers.map(({ title, remark }) => `${title}: ${remark}`)
      .join(". ");
    this.sampled ||= points.items.length < points.seen;
    this.projected = undefined;
    this.update();
  }

  // A layer has a title, a remark, and for each point colourOf and describe.
  layersOf({ gene, share, partnerShare, partners, types, ...points }) {
    const { layout, typeName, typeColour, cellsName } = this.scene;
    const valueLayer = (title, remark, values, scale, label, format = formatShare) => ({
      title,
      remark,
      values,
      scale,
      colourOf: (k) => scale.colourOf(values[k]),
      describe: (k) => `${label}: ${Number.isNaN(values[k]) ? "not read" : format(values[k])}`,
    });
    if (gene?.predicted || gene?.measured) {
      return ["predicted", "measured"].filter((kind) => gene[kind]).map((kind) => {
        const scale = linearScale(layout.levelColours, gene[kind].low, gene[kind].high);
        const remark = kind === "predicted" ? gene.remark : kind;
        return valueLayer(
          gene.name,
          remark,
          points[kind],
          scale,
          kind,
          (value) => formatNumber(value, 4),
        );
      });
    }
    if (share) {
      const scale = linearScale(layout.shareColours, 0, points.highestShare, formatShare);
      return [valueLayer(cellsName(), "share of each spot's cells", share, scale, "share")];
    }
    if (partners) {
      const { highest, read, wanted } = partners;
      const sample = read < wanted
        ? `, from ${formatCount(read)} of ${formatCount(wanted)} cells`
        : "";
      const [title, remark] = this.side === "spots"
        ? [cellsName(), `probability of each spot${sample}`]
        : ["Share", `in the selected spots${sample}`];
      const scale = rootScale(layout.shareColours, highest);
      return [{ ...valueLayer(title, remark, partnerShare, scale, "share"), highestOnTop: true }];
    }
    const typed = types && this.scene.types.names.length > 0;
    return [{
      title: typed ? (this.side === "spots" ? "Commonest type" : "Cell types") : "",
      remark: "",
      colourOf: (k) => typed ? typeColour(types[k]) : NO_VALUE,
      describe: (k) => typed ? typeName(types[k]) : "",
    }];
  }

  // The points in the lens's slice, in the order that they are drawn, and where each lands.
  project() {
    if (this.projected?.lens === String(this.lens)) return this.projected;
    const { x, y, z, sections } = this.points;
    const along = (a, b, c, offset) =>
      Float64Array.from(x, (_, k) => a * x[k] + b * y[k] + c * z[k] + offset);
    const [slice, ...axes] = this.lens;
    const order = Uint32Array.from(x, (_, k) => k).filter((k) =>
      slice < 0 || sections[k] === slice
    );
    const [{ highestOnTop, values }] = this.layers;
    const keys = highestOnTop
      ? values.map((value) => value || 0)
      : this.depthAxis && along(...this.depthAxis, 0);
    if (keys) order.sort((p, q) => keys[p] - keys[q]);
    this.projected = {
      lens: String(this.lens),
      order,
      u: along(...axes),
      v: along(...axes.slice(4)),
    };
    return this.projected;
  }

  // The topmost point that covers `point`, or else the nearest within reach, or -1.
  nearest([x, y]) {
    if (!this.points) return -1;
    const { order, u, v } = this.project();
    const slack = SLACK_PIXELS / this.frame().scale[0];
    let [found, least] = [-1, Infinity];
    for (const k of order) {
      const { radius, reach } = this.markOf(k);
      const distance = Math.hypot(u[k] - x, v[k] - y);
      const key = this.depthAxis && distance < radius ? 0 : distance;
      if (distance < reach + slack && key <= least) [found, least] = [k, key];
    }
    return found;
  }

  pick(point) {
    const k = this.nearest(point);
    select(this.side, k < 0 ? "" : `one:${this.points.items[k]}`);
  }

  enclose(corners) {
    if (corners.length > 2) {
      select(this.side, `lasso:${joinNumbers([...this.lens, ...corners.flat()])}`);
    }
  }

  // Names are too many to send with the points, so one is fetched when the pointer rests.
  describe(point) {
    const k = this.nearest(point);
    if (k < 0) return;
    const index = this.points.items[k];
    clearTimeout(this.pendingName);
    if (this.named?.index !== index) {
      this.pendingName = setTimeout(async () => {
        const path = pathTo("find", { side: this.side, index: String(index) });
        this.named = await fetchAnswer(path).catch(() => ({ index, name: `index ${index}` }));
        this.refreshTip();
      }, NAME_DELAY_MILLISECONDS);
    }
    return [
      this.named?.index === index ? this.named.name : "…",
      ...this.layers.map((layer) => layer.describe(k)),
    ];
  }

  paint(context) {
    this.layers.forEach((layer, pane) => {
      const frame = this.frame(pane);
      const { left, top, width, height } = frame;
      within(context, frame, () => {
        this.paintGround(context, frame);
        this.paintPoints(context, frame, layer);
        this.paintSelection(context, frame);
      });
      drawText(context, layer.title, left + 12, top - 28, {
        size: 14,
        bold: true,
        colour: INK,
        room: width - 20,
      });
      drawText(context, layer.remark, left + 12, top - 11, { room: width - 20 });
      if (layer.scale) drawKey(context, layer.scale, left + width - 30, top + height + 7);
    });
    if (this.points) {
      this.paintFooter(context, this.frame(this.paneSize.stacked ? this.panes - 1 : 0));
    }
  }

  // Marks are faded together, on a sheet of their own, so that their overlaps do not show.
  paintPoints(context, frame, layer) {
    const { order } = this.project();
    const { groups } = this.points;
    const dims = groups && !choice(this.side).startsWith("one:");
    const parts = dims
      ? [[order.filter((k) => groups[k]), UNSELECTED_OPACITY], [order.filter((k) => !groups[k]), 1]]
      : [[order, 1]];
    for (const [part, opacity] of parts) {
      const { width, height } = context.canvas;
      const sheet = Object.assign(this.sheet, { width, height }).getContext("2d");
      sheet.setTransform(context.getTransform());
      this.paintMarks(sheet, frame, layer, part);
      context.save();
      context.resetTransform();
      context.globalAlpha = opacity * this.opacity;
      context.drawImage(this.sheet, 0, 0);
      context.restore();
    }
  }

  paintMarks(context, { left, top, width, height, scale: [scale], toCanvas }, layer, order) {
    const { u, v } = this.project();
    const { items, seen } = this.points;
    const swelling = Math.sqrt(seen / items.length); // A sample's marks cover what all would.
    const [originX, originY] = toCanvas([0, 0]);
    context.lineWidth = 0.6;
    for (const k of order) {
      const { corners, reach } = this.markOf(k);
      const [x, y] = [originX + scale * u[k], originY + scale * v[k]];
      const size = Math.max(0.7, scale * reach * swelling);
      if (x + size < left || y + size < top || x - size > left + width || y - size > top + height) {
        continue;
      }
      context.fillStyle = layer.colourOf(k);
      if (size < 1.6) {
        context.fillRect(x - size, y - size, 2 * size, 2 * size);
        continue;
      }
      context.beginPath();
      if (corners && swelling === 1) {
        for (const [dx, dy] of corners) context.lineTo(x + scale * dx, y + scale * dy);
        context.closePath();
        context.strokeStyle = context.fillStyle; // Tiles that only meet would leave a seam.
        context.stroke();
      } else {
        context.arc(x, y, size, 0, 2 * Math.PI);
      }
      context.fill();
    }
  }

  paintSelection(context, { scale: [scale], toCanvas }) {
    const [kind, text = ""] = choice(this.side).split(":");
    const numbers = text.split(",").map(Number);
    const { order, u, v } = this.project();
    if (kind === "lasso" && text.startsWith(`${joinNumbers(this.lens)},`)) {
      const flat = numbers.slice(LENS_NUMBERS);
      outline(context, flat.flatMap((x, at) => at % 2 ? [] : [toCanvas([x, flat[at + 1]])]));
    }
    const k = kind === "one" ? this.points.items.indexOf(numbers[0]) : -1;
    if (!order.includes(k)) return;
    context.beginPath();
    context.arc(...toCanvas([u[k], v[k]]), scale * this.markOf(k).reach + 4, 0, 2 * Math.PI);
    strokeVisibly(context);
  }

  paintGround() {}

  paintFooter(context, { top, height }) {
    const { items, seen } = this.points;
    if (items.length === seen) return;
    const text = `${formatCount(items.length)} of ${
      formatCount(seen)
    } ${this.side}; zoom in for all`;
    drawText(context, text, 12, top + height + 26, { size: 11 });
  }
}

export class Umap extends PointMap {
  constructor(scene) {
    super("umap", "cells", scene);
  }

  start() {
    const { low, high, count } = extentOf(this.scene.types.umap);
    const size = Math.max(high[0] - low[0], high[1] - low[1]) || 1;
    const margin = size / 20;
    this.bounds = [low[0] - margin, low[1] - margin, high[0] + margin, high[1] + margin];
    this.radius = size / Math.max(90, 4 * Math.sqrt(count));
    this.update();
  }

  paint(context) {
    const reach = this.radius / Math.sqrt(this.camera[2]); // Zooming in pulls the dots apart.
    this.mark = { reach, radius: reach };
    super.paint(context);
  }

  markOf() {
    return this.mark ?? { reach: this.radius };
  }
}

export class Tissue extends PointMap {
  constructor(scene, showGene) {
    super("tissue", "spots", scene);
    this.showGene = showGene;
  }

  receive(points) {
    super.receive(points);
    if (points) return this.showGene(points.gene);
    if (!choice("gene")) return;
    adjust({ gene: "" }); // The error says why, and the tissue must not stay blank.
    this.update();
  }

  start() {
    const { sections, image } = this.scene.layout;
    this.fullMarks = this.marks = sections.map(({ radius, corners }) => ({
      radius,
      corners,
      reach: radius || Math.hypot(...corners[0]),
    }));
    this.backdrop = image &&
      element("img", { src: `data:image/png;base64,${image.png}`, onload: () => this.redraw() });
    this.update();
  }

  markOf(k) {
    return this.marks[this.points.sections[k]];
  }

  update(delay) {
    if (this.marks) this.aim();
    super.update(delay);
  }

  // Sets the lens and the bounds for the chosen slice. A 3-D tissue turns about its centre.
  aim() {
    const { layout, bounds } = this.scene;
    const [chosen] = choiceNumbers("slice", 1) ?? [];
    const slice = chosen in layout.sections ? chosen : -1;
    const { low, high } = extentOf(bounds, (section) => slice < 0 || section === slice);
    const centre = low.map((value, k) => (value + high[k]) / 2);
    const [yaw, pitch] = ((layout.depth && choiceNumbers("turn", 2)) || [0, 0]).map((degrees) =>
      degrees * Math.PI / 180
    );
    const { sin, cos } = Math;
    const axes = [[cos(yaw), 0, sin(yaw)], [
      sin(pitch) * sin(yaw),
      cos(pitch),
      -sin(pitch) * cos(yaw),
    ]];
    const dot = (p, q) => p.reduce((sum, value, k) => sum + value * q[k], 0);
    this.depthAxis = layout.depth && [-cos(pitch) * sin(yaw), sin(pitch), cos(pitch) * cos(yaw)];
    this.lens = [slice, ...axes.flatMap((axis, k) => [...axis, centre[k] - dot(axis, centre)])];
    const halves = low.map((value, k) => (high[k] - value) / 2);
    const margin = Math.max(...halves) / 12 + Math.max(...this.fullMarks.map(({ reach }) => reach));
    const [dx, dy] = axes.map((axis) => dot(axis.map(Math.abs), halves) + margin);
    this.bounds = [centre[0] - dx, centre[1] - dy, centre[0] + dx, centre[1] + dy];
    // Dots are sized to close the surface, so they overlap. Zooming in pulls them apart.
    const shrink = layout.image ? 1 : Math.max(0.5, this.camera[2] ** -0.3);
    this.marks = this.fullMarks.map((mark) =>
      mark.corners ? mark : { radius: shrink * mark.radius, reach: shrink * mark.radius }
    );
    this.opacity = clamp(
      (layout.image && choiceNumbers("opacity", 1)?.[0]) ?? layout.opacity,
      0,
      1,
    );
  }

  paintGround(context, { scale: [scale], toCanvas }) {
    const { image, sections, depth } = this.scene.layout;
    if (this.backdrop?.naturalWidth) {
      context.globalAlpha = 1 - IMAGE_FADING * this.opacity;
      context.drawImage(
        this.backdrop,
        ...toCanvas([0, 0]),
        scale * image.width,
        scale * image.height,
      );
      context.globalAlpha = 1;
    }
    if (depth || this.lens[0] >= 0) return;
    sections.forEach(({ name, x, width }, section) => {
      const { low } = extentOf(this.scene.bounds, (other) => other === section);
      const [left, top] = toCanvas([x, low[1] - this.marks[section].reach]);
      drawText(context, name, left, top - 8, { align: "center", room: scale * width });
    });
  }

  paintFooter(context, frame) {
    const { pixels, text } = scaleBar(frame.scale[0], this.scene.layout.micronsPerUnit);
    const y = frame.top + frame.height + 11;
    context.fillStyle = INK;
    context.fillRect(12, y - 1, pixels, 3);
    drawText(context, text, pixels + 18, y, { colour: INK });
    super.paintFooter(context, frame);
  }
}
