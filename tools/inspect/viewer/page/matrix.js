// The coupling as a matrix of spots × cells, or the grid of its tiles. The world's x counts columns
// and its y rows. The whole, at low resolution, lies under the latest window.
import { choice, choose, select } from "./address.js";
import { Feed, NO_GROUP, pathTo } from "./ask.js";
import { element, formatBytes, formatCount, formatNumber } from "./common.js";
import { colourScale, drawKey, drawText, INK, linearScale, NO_VALUE } from "./keys.js";
import { clamp, Plane, within } from "./plane.js";

const MOST_BLOCKS = 1024;
const WHOLE_SIZE = "256,512";
const FEWEST_IN_SIGHT = 6;
const LINE_PIXELS = 13;
const STRIPE_PIXELS = 6;

// An entry is coloured by its ratio to the mean entry, on a logarithmic scale from a tenth upward.
const LOWEST_RATIO = 0.1;

const blockAt = ({ first, end, blocks }, position) =>
  Math.floor(((position - first) * blocks) / (end - first));
const covers = ({ first, end }, position) => position >= first && position < end;
const isExact = ({ first, end, blocks }) => blocks === end - first;
const bandAt = ({ bands }, position) =>
  bands.find(([, , first, end]) => covers({ first, end }, position));

export class Matrix extends Plane {
  marks = {}; // The rows of the selected spots, and the columns of the selected cells.

  constructor(scene) {
    super("matrix");
    this.scene = scene;
    this.wholeFeed = new Feed((answer) => this.receive("whole", answer));
    this.windowFeed = new Feed((answer) => this.receive("detail", answer));
  }

  get margins() {
    return this.layer ? [12, 26, 12, 34] : [Math.min(170, this.canvas.clientWidth / 5), 46, 12, 34];
  }

  update(delay) {
    const { has_coupling: ready, spots, cells, tiles } = this.scene.summary ?? {};
    if (ready && this.scene.types) {
      const layer = tiles.stored && ["bytes", "error"].includes(choice("layer"))
        ? choice("layer")
        : "";
      if (layer !== this.layer) this.whole = this.detail = undefined;
      this.layer = layer;
      this.bounds = layer ? [0, 0, tiles.columns, tiles.rows] : [0, 0, cells, spots];
      this.deepestZoom = Math.max(1, Math.max(...this.bounds) / FEWEST_IN_SIGHT);
    }
    super.update(delay);
  }

  windowFor([x, y, zoom]) {
    const [across, down] = [x, y].map((centre, k) => {
      const length = this.bounds[2 + k];
      const half = Math.max(length / zoom, Math.min(length, FEWEST_IN_SIGHT)) / 2;
      const middle = clamp(centre, half, length - half);
      return [middle - half, middle + half];
    });
    return [across[0], down[0], across[1], down[1]];
  }

  load(delay) {
    const { window: [left, top, right, bottom], width, height } = this.frame();
    const range = (from, to, limit) =>
      `${Math.max(0, Math.floor(from))},${Math.min(limit, Math.ceil(to))}`;
    const common = { layer: this.layer, epoch: this.scene.epoch };
    this.wholeFeed.ask(pathTo("matrix", { ...common, size: WHOLE_SIZE }));
    const detail = pathTo("matrix", {
      ...common,
      rows: range(top, bottom, this.bounds[3]),
      columns: range(left, right, this.bounds[2]),
      size: [height, width].map((pixels) => Math.min(MOST_BLOCKS, Math.ceil(pixels))).join(","),
    });
    this.windowFeed.ask(this.camera[2] > 1 ? detail : "", delay);
  }

  receive(name, answer) {
    this[name] = answer;
    this.scale = undefined;
    const { read, columns, region } = this.detail ?? this.whole ?? {};
    const wanted = columns && columns.end - columns.first;
    this.canvas.ariaDescription = this.layer
      ? "Tiles of spots × cells, in the store's own order"
      : read < wanted
      ? `Estimated from ${formatCount(read)} of these ${formatCount(wanted)} cells`
      : region
      ? `Spots run down by ${region}, and cells across by type`
      : "";
    this.redraw();
  }

  // Spans the values in sight, and paints each answer's picture with it.
  chooseScale() {
    const { layout: { shareColours, levelColours }, summary: { spots, cells } } = this.scene;
    const highest = (this.detail ?? this.whole).values.reduce(
      (most, value) => value > most ? value : most,
      0,
    );
    const decades = Math.max(1, Math.floor(Math.log10(highest * spots * cells))) + 1;
    const ticks = [0, 1, decades].map((decade) => LOWEST_RATIO * 10 ** decade)
      .map((ratio) => [ratio / spots / cells, `${formatNumber(ratio)}×`]);
    this.scale = this.layer
      ? linearScale(levelColours, 0, highest, this.layer === "bytes" ? formatBytes : formatNumber)
      : colourScale(
        shareColours,
        (value) => Math.log10((value * spots * cells) / LOWEST_RATIO) / decades,
        ticks,
      );
    for (const answer of [this.whole, this.detail].filter(Boolean)) {
      const { rows, columns, values } = answer;
      const pixels = new ImageData(columns.blocks, rows.blocks);
      const view = new DataView(pixels.data.buffer);
      values.forEach((value, at) => {
        const colour = Number.isNaN(value)
          ? parseInt(NO_VALUE.slice(1), 16)
          : this.scale.palette[this.scale.shadeOf(value)];
        view.setUint32(4 * at, colour * 256 + 255);
      });
      answer.picture = element("canvas", { width: columns.blocks, height: rows.blocks });
      answer.picture.getContext("2d").putImageData(pixels, 0, 0);
    }
  }

  paint(context) {
    const answer = this.detail ?? this.whole;
    if (!answer) return;
    if (!this.scale) this.chooseScale();
    const frame = this.frame();
    const { left, top, width, height, toCanvas } = frame;
    within(context, frame, () => {
      context.imageSmoothingEnabled = false;
      for (const { rows, columns, picture } of [this.whole, this.detail].filter(Boolean)) {
        const [[x, y], [right, bottom]] = [
          toCanvas([columns.first, rows.first]),
          toCanvas([columns.end, rows.end]),
        ];
        context.drawImage(picture, x, y, right - x, bottom - y);
      }
    });
    drawText(context, this.canvas.ariaDescription, 12, 13, { room: left + width - 12 });
    drawKey(context, this.scale, left + width - 24, top + height + 7);
    const meaning = {
      "": "times the mean entry",
      bytes: "each tile's size",
      error: "each tile's rounding error",
    };
    drawText(context, meaning[this.layer], left + width - 184, top + height + 12, {
      align: "right",
      size: 11,
    });
    if (this.layer) return;
    this.paintAxis(
      context,
      frame,
      answer.rows,
      1,
      answer.region === "commonest type",
      this.marks.spots,
    );
    this.paintAxis(context, frame, answer.columns, 0, true, this.marks.cells);
  }

  // Axis 0 runs along the top, and axis 1 down the left. Each has a coloured stripe of labels, their
  // names or, once there is room, each row's or column's own; and on the far side the selection.
  paintAxis(
    context,
    { left, top, width, height, toCanvas, scale },
    { first, bands, items },
    axis,
    typed,
    marks,
  ) {
    const [start, length, edge, depth] = axis
      ? [top, height, left, width]
      : [left, width, top, height];
    const pixelOf = (position) =>
      clamp(toCanvas([position, position])[axis], start, start + length);
    const fill = (colour, from, to, offset, thickness) => {
      context.fillStyle = colour;
      const box = [from, edge + offset, to - from, thickness];
      context.fillRect(...(axis ? [box[1], box[0], box[3], box[2]] : box));
    };
    const name = (text, from, to, keepEnd) => {
      const [middle, beside] = [(from + to) / 2, edge - STRIPE_PIXELS - 7];
      const [x, y, align, room] = axis
        ? [beside, middle, "right", beside - 6]
        : [middle, beside - 2, "center", to - from - 6];
      if (to - from < LINE_PIXELS - 4) return;
      drawText(context, text, x, y, { size: 11, colour: INK, align, room, keepEnd });
    };
    const named = items.length > 0 && scale[axis] >= (axis ? LINE_PIXELS : 5 * LINE_PIXELS);
    for (const [label, text, from, to] of bands) {
      const span = [pixelOf(from), pixelOf(to)];
      fill(
        typed ? this.scene.typeColour(label) : ["#7b8792", "#c5ccd3"][label % 2],
        ...span,
        -STRIPE_PIXELS - 2,
        STRIPE_PIXELS,
      );
      if (span[0] > start && span[0] < start + length) {
        fill("#1d232920", span[0] - 0.5, span[0] + 0.5, 0, depth);
      }
      if (!named) name(text ?? "", ...span);
    }
    if (named) {
      items.forEach(([, text], k) => name(text, pixelOf(first + k), pixelOf(first + k + 1), true));
    }
    for (const mark of marks ?? []) {
      const [from, to] = [pixelOf(mark), pixelOf(mark + 1)];
      if (to > from) fill(INK, from, Math.max(to, from + 1), depth + 1, 4);
    }
  }

  // The finest answer that covers a point, and the point's row and column.
  locate(point) {
    const [left, top, right, bottom] = this.frame().window;
    const [column, row] = point.map(Math.floor);
    const [beside, above] = [point[0] < left, point[1] < top];
    const answer = [this.detail, this.whole].find((found) =>
      found && (above || covers(found.rows, row)) && (beside || covers(found.columns, column))
    );
    return answer && point[0] < right && point[1] < bottom && !(beside && above)
      ? { ...answer, row, column, beside, above }
      : undefined;
  }

  describe(point) {
    const { rows, columns, values, row, column, beside, above } = this.locate(point) ?? {};
    if (!rows) return;
    const line = (axis, position) =>
      [axis.items[position - axis.first]?.[1], bandAt(axis, position)?.[1]].filter(Boolean).join(
        ", ",
      );
    if (beside || above) {
      return this.layer ? undefined : [beside ? line(rows, row) : line(columns, column)];
    }
    const value = values[blockAt(rows, row) * columns.blocks + blockAt(columns, column)];
    const exact = isExact(rows) && isExact(columns);
    if (this.layer) {
      return [
        exact ? `tile ${row}:${column}` : "mean of some tiles",
        `${this.layer}: ${formatNumber(value, 7)}`,
      ];
    }
    const { spots, cells } = this.scene.summary;
    const amount = `${formatNumber(value, 4)}, ${
      formatNumber(value * spots * cells)
    } times the mean`;
    return [
      Number.isNaN(value) ? "not read" : `${exact ? "entry" : "mean entry"}: ${amount}`,
      `spot: ${line(rows, row) || `row ${row}`}`,
      `cell: ${line(columns, column) || `column ${column}`}`,
    ];
  }

  // A label in a margin picks all that have it, and an entry its spot and its cell.
  pick(point) {
    const { rows, columns, row, column, beside, above } = this.locate(point) ?? {};
    if (!rows || this.layer) return;
    if (!beside && !above) {
      return choose({
        spots: `range:${row},${row + 1}`,
        cells: `range:${column},${column + 1}`,
        gene: "",
      });
    }
    const [label = NO_GROUP] = (beside ? bandAt(rows, row) : bandAt(columns, column)) ?? [];
    if (label !== NO_GROUP) select(beside ? "spots" : "cells", `labels:${label},${label + 1}`);
  }

  // A stroke that is wider than high picks its columns, and another its rows.
  enclose(corners) {
    if (this.layer) return;
    const { scale } = this.frame();
    const [columns, rows] = [0, 1].map((k) => {
      const positions = corners.map((corner) =>
        clamp(Math.floor(corner[k]), 0, this.bounds[2 + k] - 1)
      );
      return [Math.min(...positions), Math.max(...positions) + 1];
    });
    const wide = (columns[1] - columns[0]) * scale[0] > (rows[1] - rows[0]) * scale[1];
    select(wide ? "cells" : "spots", `range:${wide ? columns : rows}`);
  }
}
