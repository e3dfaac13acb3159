// The tissue map. A pane shows one value per spot; all panes share the zoom and the hovered spot.

const [tissue] = records("tissue");
const genes = records("gene");
const types = records("type");
const checks = records("check");
const [image] = records("image");

const TALLEST_PANE = 520;
const DEEPEST_ZOOM = 64;
const COMMONEST = "commonest";

// A layer has a title, a remark and, for each spot, colourOf and describe; perhaps a key too.
function valueLayer(title, remark, label, field, packedColours) {
  const values = unpack(field.values);
  const colours = packedColours.map(cssColour);
  const last = colours.length - 1;
  const { low, high, values: { min, max, bytes } } = field;
  // No more decimals than the packed values can vouch for.
  const step = (max - min) / (256 ** bytes - 1) || 1e-3;
  const decimals = Math.min(8, Math.max(0, Math.ceil(-Math.log10(Math.max(step, (max - min) / 2e3)))));
  const bar = element("i", {});
  bar.style.background = `linear-gradient(to right, ${colours.join(",")})`;
  return {
    title,
    remark,
    key: [
      `${min < low ? "≤ " : ""}${formatNumber(low)}`,
      bar,
      `${max > high ? "≥ " : ""}${formatNumber(high)}`,
    ],
    colourOf(spot) {
      const shade = Math.round((last * (values[spot] - low)) / (high - low));
      return colours[Math.min(last, Math.max(0, shade))];
    },
    describe: (spot) => `${label}: ${values[spot].toFixed(decimals)}`,
  };
}

function geneLayers({ name, predicted, measured, remark }) {
  const colours = tissue.levelColours;
  return [
    predicted && valueLayer(name, remark, `${name}, predicted`, predicted, colours),
    measured && valueLayer(name, "measured", `${name}, measured`, measured, colours),
  ].filter(Boolean);
}

function typeLayer({ name, share }) {
  return valueLayer(name, "share of each spot's cells", name, share, tissue.shareColours);
}

function commonestTypeLayer() {
  const leading = decodeBase64(records("leading")[0].codes);
  const shares = types.map((type) => unpack(type.share.values));
  const colours = types.map((type) => cssColour(type.colour));
  return {
    title: "Commonest type",
    remark: "",
    classes: types.map((type, index) => [type.name, colours[index]]),
    colourOf: (spot) => colours[leading[spot]] ?? "#e3e7eb",
    describe(spot) {
      const index = leading[spot];
      return types[index] ? `${types[index].name}: ${shares[index][spot].toFixed(2)}` : "a rare type";
    },
  };
}

function checkLayers({ name, classes, codes, scoreName, remark, scores }) {
  const classOf = decodeBase64(codes);
  const key = classes.map(([title, colour]) => [title, cssColour(colour)]);
  const classLayer = {
    title: name,
    remark: "each spot's class",
    classes: key,
    colourOf: (spot) => key[classOf[spot]][1],
    describe: (spot) => key[classOf[spot]][0],
  };
  return [classLayer, valueLayer(scoreName, remark, scoreName, scores, tissue.levelColours)];
}

// How far a section's dots or tiles reach from their spots. A tile's corners are equally far.
const reachOf = ({ radius, corners }) => radius || Math.hypot(...corners[0]);

function showScaleBar(scale) {
  const { pixels, text } = scaleBar(scale, tissue.micronsPerUnit);
  byId("scale-bar").style.width = `${pixels}px`;
  byId("scale-length").textContent = text;
}

class TissueMap {
  constructor() {
    this.x = unpack(tissue.x);
    this.y = unpack(tissue.y);
    this.sections = Array.from(decodeBase64(tissue.sectionOfSpot), (index) => tissue.sections[index]);
    this.backdrop = image && element("img", {
      src: `data:image/png;base64,${image.png}`,
      onload: () => this.draw(),
    });
    this.panes = [];
    byId("image-tool").hidden = !image;
    byId("opacity").value = tissue.opacity;
    byId("opacity").oninput = () => this.draw();
    this.reset();
    addEventListener("resize", () => this.draw());
    byId("zoom-in").onclick = () => this.zoomAt(this.centre, 2);
    byId("zoom-out").onclick = () => this.zoomAt(this.centre, 1 / 2);
    byId("zoom-reset").onclick = () => this.reset();
  }

  reset() {
    this.zoom = 1;
    this.moveTo(0, 0);
  }

  // The view stays within the tissue, which also centres it when it is not zoomed.
  moveTo(x, y) {
    const within = (value, length) => {
      const half = length / this.zoom / 2;
      return Math.min(length - half, Math.max(half, value));
    };
    this.centre = { x: within(x, tissue.width), y: within(y, tissue.height) };
    this.draw();
  }

  zoomAt({ x, y }, factor) {
    this.zoom = Math.min(DEEPEST_ZOOM, Math.max(1, this.zoom * factor));
    this.moveTo(x, y);
  }

  show(layers) {
    this.panes = layers.map((layer) => ({ layer, canvas: this.newCanvas(layer) }));
    const figures = this.panes.map(({ layer, canvas }) => {
      const caption = element("figcaption", {}, element("b", {}, layer.title), layer.remark);
      const key = element("div", { className: "key" }, ...(layer.key ?? []));
      return element("figure", {}, caption, canvas, key);
    });
    const classes = (layers[0].classes ?? []).map(([name, colour]) => {
      const swatch = element("i", {});
      swatch.style.background = colour;
      return element("li", {}, swatch, name);
    });
    byId("panes").replaceChildren(...figures);
    byId("classes").replaceChildren(...classes);
    this.draw();
  }

  newCanvas(layer) {
    const canvas = element("canvas", { role: "img", ariaLabel: `${layer.title} ${layer.remark}` });
    // Mouse events, which taps also raise, so that a touch shows a spot's values too.
    canvas.onmousemove = (event) => {
      if (event.buttons !== 1 || this.zoom === 1) return this.hover(canvas, event);
      const { scale } = this.frame(canvas);
      this.moveTo(this.centre.x - event.movementX / scale, this.centre.y - event.movementY / scale);
    };
    canvas.onmouseleave = () => (byId("tooltip").hidden = true);
    canvas.ondblclick = (event) => this.zoomAt(this.placeOf(canvas, event), 2);
    return canvas;
  }

  // A place in the tissue is at (left + scale * x, top + scale * y) CSS pixels of the canvas.
  frame(canvas) {
    const width = canvas.clientWidth;
    const whole = Math.min(width / tissue.width, TALLEST_PANE / tissue.height);
    const height = Math.ceil(whole * tissue.height);
    const scale = whole * this.zoom;
    const left = width / 2 - scale * this.centre.x;
    return { width, height, scale, left, top: height / 2 - scale * this.centre.y };
  }

  placeOf(canvas, event) {
    const { scale, left, top } = this.frame(canvas);
    const corner = canvas.getBoundingClientRect();
    return {
      x: (event.clientX - corner.left - left) / scale,
      y: (event.clientY - corner.top - top) / scale,
    };
  }

  draw() {
    byId("tooltip").hidden = true;
    for (const { layer, canvas } of this.panes) {
      const frame = this.frame(canvas);
      const { width, height, scale, left, top } = frame;
      canvas.style.height = `${height}px`;
      canvas.width = width * devicePixelRatio;
      canvas.height = height * devicePixelRatio;
      const context = canvas.getContext("2d");
      context.scale(devicePixelRatio, devicePixelRatio);
      this.drawSpots(context, layer, frame);
      this.drawBackdrop(context, frame);
      const font = "12px system-ui, sans-serif";
      Object.assign(context, { font, fillStyle: "#5f6b76", textAlign: "center", textBaseline: "middle" });
      for (const { name, x, y, width: room } of tissue.sections) {
        context.fillText(name, left + scale * x, top + scale * y, scale * room);
      }
      showScaleBar(scale);
    }
  }

  drawSpots(context, layer, { width, height, scale, left, top }) {
    context.lineJoin = "round";
    for (let spot = 0; spot < this.x.length; spot++) {
      const x = left + scale * this.x[spot];
      const y = top + scale * this.y[spot];
      const { radius, corners } = this.sections[spot];
      const reach = Math.max(0.7, scale * reachOf(this.sections[spot]));
      if (x < -reach || y < -reach || x > width + reach || y > height + reach) continue;
      context.fillStyle = layer.colourOf(spot);
      context.beginPath();
      if (radius) {
        context.arc(x, y, reach, 0, 2 * Math.PI);
      } else {
        // Smoothed edges that meet exactly would leave a seam, so a tile is outlined too.
        for (const [dx, dy] of corners) context.lineTo(x + scale * dx, y + scale * dy);
        context.closePath();
        context.strokeStyle = context.fillStyle;
        context.stroke();
      }
      context.fill();
    }
  }

  // Fades the spots as a whole, so that their overlaps do not show, and slides the image under them.
  drawBackdrop(context, { width, height, scale, left, top }) {
    context.save();
    context.globalCompositeOperation = "destination-in";
    context.fillStyle = `rgba(0, 0, 0, ${byId("opacity").value})`;
    context.fillRect(0, 0, width, height);
    context.globalCompositeOperation = "destination-over";
    if (this.backdrop?.naturalWidth) {
      context.drawImage(this.backdrop, left, top, scale * image.width, scale * image.height);
    }
    context.restore();
  }

  // The dot that is drawn on top at `place`, or else the nearest spot within `slack` of it, or -1.
  spotAt(place, slack) {
    let [nearest, least] = [-1, Infinity];
    for (let spot = this.x.length - 1; spot >= 0; spot--) {
      const distance = Math.hypot(this.x[spot] - place.x, this.y[spot] - place.y);
      const section = this.sections[spot];
      if (distance <= section.radius) return spot;
      if (distance < least && distance < reachOf(section) + slack) [nearest, least] = [spot, distance];
    }
    return nearest;
  }

  hover(canvas, event) {
    const tooltip = byId("tooltip");
    const spot = this.spotAt(this.placeOf(canvas, event), 6 / this.frame(canvas).scale);
    tooltip.hidden = spot < 0;
    if (spot < 0) return;
    const name = tissue.names[spot];
    tooltip.replaceChildren(
      element("b", {}, typeof name === "number" ? `spot at index ${name}` : name),
      ...this.panes.map(({ layer }) => element("div", {}, layer.describe(spot))),
    );
    const { offsetWidth, offsetHeight } = tooltip;
    tooltip.style.left = `${Math.min(event.clientX + 14, innerWidth - offsetWidth - 20)}px`;
    tooltip.style.top = `${Math.max(0, event.clientY - offsetHeight - 10)}px`;
  }
}

// The exact name comes first, then those that start with the query, then those that contain it.
function listGenes(query) {
  const folded = query.toLowerCase();
  const rank = (name) => (name === query ? 0 : name.toLowerCase().startsWith(folded) ? 1 : 2);
  const found = genes
    .map((gene, index) => ({ ...gene, index }))
    .filter(({ name }) => name.toLowerCase().includes(folded))
    .sort((p, q) => rank(p.name) - rank(q.name));
  byId("gene").replaceChildren(
    ...found.map(({ name, measured, index }) => new Option(measured ? `${name} •` : name, index)),
  );
  byId("gene-count").textContent = found.length
    ? `${formatCount(found.length)} listed; • was measured in space`
    : "None on this page; llot report --genes adds any gene.";
}

function setUpPickers(map) {
  const [geneList, typeList, checkList] = ["gene", "cell-type", "check"].map(byId);
  geneList.onchange = () => {
    typeList.selectedIndex = checkList.selectedIndex = 0;
    map.show(geneLayers(genes[geneList.value]));
  };
  byId("gene-filter").oninput = (event) => {
    listGenes(event.target.value.trim());
    geneList.selectedIndex = 0;
    if (geneList.length) geneList.onchange();
  };
  typeList.onchange = () => {
    if (typeList.value === "") return;
    geneList.selectedIndex = -1;
    checkList.selectedIndex = 0;
    map.show([typeList.value === COMMONEST ? commonestTypeLayer() : typeLayer(types[typeList.value])]);
  };
  checkList.onchange = () => {
    if (checkList.value === "") return;
    geneList.selectedIndex = -1;
    typeList.selectedIndex = 0;
    map.show(checkLayers(checks[checkList.value]));
  };
  checkList.append(new Option("Choose…", ""), ...checks.map(({ name }, index) => new Option(name, index)));
  byId("checks").hidden = checks.length === 0;
  typeList.append(new Option(types.length ? "Choose…" : "None", ""));
  if (types.length) typeList.append(new Option("Commonest type", COMMONEST));
  typeList.append(...types.map(({ name }, index) => new Option(name, index)));
  typeList.disabled = types.length === 0;
  byId("gene-filter").oninput({ target: byId("gene-filter") });
}

function describeOmissions() {
  const [{ typesLeftOut, labelled }] = records("extent");
  const part = (shown, all) => `${formatCount(shown)} of ${formatCount(all)}`;
  const coarse = genes.some((gene) => (gene.predicted ?? gene.measured).values.bytes === 1);
  return [
    !summary.has_coupling && "The fit has no coupling yet, so only measured genes are shown.",
    tissue.names.length < summary.spots &&
      `The map shows an even sample of ${part(tissue.names.length, summary.spots)} ` +
        "spots; llot plot draws them all.",
    summary.has_coupling && genes.length < summary.cell_genes &&
      `This page holds ${part(genes.length, summary.cell_genes)} genes: those asked for with --genes, ` +
        "then the most variable, measured and unmeasured by turns.",
    typesLeftOut > 0 && `The ${formatCount(typesLeftOut)} rarest cell types are left out.`,
    !labelled && "For cell types, pass --labels.",
    coarse && "Values are rounded to 1/255 of each gene's range; llot predict gives them in full.",
  ].filter(Boolean).join(" ");
}

if (tissue) {
  byId("explorer").hidden = false;
  setUpPickers(new TissueMap());
  byId("orientation").textContent =
    `${tissue.across} to the ${tissue.leftward ? "left" : "right"}, ` +
    `${tissue.up} ${tissue.downward ? "downward" : "upward"}` +
    `${tissue.depth ? `, seen along ${tissue.depth}` : ""}. ` +
    "Point at a spot for its values; double-click to zoom, and drag to move.";
  byId("left-out").textContent = describeOmissions();
} else {
  byId("left-out").textContent = "The inputs have not been imported yet.";
}
