// The reference's types as a tree. It is also the key to their colours.
import { choice, select, selectedTypes } from "./address.js";
import { byId, element } from "./common.js";
import { formatProportion } from "./keys.js";

const { document } = globalThis;

const ROW_PIXELS = 18; // As --row in viewer.css.
const INDENT_PIXELS = 10;

export function swatch(colour) {
  const dot = element("i", { className: "swatch" });
  dot.style.background = colour;
  return dot;
}

// Pressing it again clears the selection.
function typeButton(className, title, first, end, ...children) {
  const value = `labels:${first},${end}`;
  const onclick = () => select("cells", choice("cells") === value && !choice("gene") ? "" : value);
  return element("button", { className, title, ariaLabel: title, value, onclick }, ...children);
}

// The lines, and a button at each fork. tree.h says how the branches were found.
function drawBranches({ names, branches }, width) {
  const tallest = Math.max(...branches.map(([, , , height]) => height)) || 1;
  const forks = new Map();
  const placeOf = (first, end) =>
    forks.get(`${first},${end}`) ?? [INDENT_PIXELS + width, (first + 0.5) * ROW_PIXELS];
  let lines = "";
  const buttons = branches.map(([first, middle, end, height]) => {
    const [upper, lower] = [placeOf(first, middle), placeOf(middle, end)];
    const [x, y] = [
      INDENT_PIXELS + (width - 6) * (1 - height / tallest),
      (upper[1] + lower[1]) / 2,
    ];
    forks.set(`${first},${end}`, [x, y]);
    lines += `M${upper} H${x} V${lower[1]} H${lower[0]}`;
    const button = typeButton(
      "branch",
      `${end - first} types, ${names[first]} to ${names[end - 1]}`,
      first,
      end,
    );
    Object.assign(button.style, { left: `${x}px`, top: `${y}px` });
    return button;
  });
  const [svg, path] = ["svg", "path"].map((tag) =>
    document.createElementNS("http://www.w3.org/2000/svg", tag)
  );
  svg.setAttribute("width", INDENT_PIXELS + width);
  svg.setAttribute("height", names.length * ROW_PIXELS);
  path.setAttribute("d", lines);
  svg.append(path);
  return { svg, buttons };
}

export function plantTree({ types, typeColour }) {
  if (types.names.length === 0) {
    const advice = "The cells have no types. To see some, start llot-inspect view with --labels.";
    return byId("tree").replaceChildren(element("p", {}, advice));
  }
  const width = types.umap ? 44 : 110; // Of the branches, in CSS pixels.
  const leaves = types.names.map((name, type) => {
    const parts = ["name", "meter", "amount"].map((className) => element("span", { className }));
    parts[0].textContent = name;
    const leaf = typeButton("leaf", name, type, type + 1, swatch(typeColour(type)), ...parts);
    leaf.style.paddingLeft = `${INDENT_PIXELS + (types.branches.length ? width + 2 : 0)}px`;
    return leaf;
  });
  const { svg, buttons } = drawBranches(types, width);
  byId("tree").replaceChildren(svg, ...leaves, ...buttons);
}

// Shows each type's share of the selected spots if there are any, or else of the whole.
export function showTree({ types, summary }, selected) {
  const shares = selected ?? types.tissue ??
    Array.from(types.counts, (count) => count / summary.cells);
  const whole = selected ? "the selected spots" : types.tissue ? "the tissue" : "the reference";
  byId("tree-measure").textContent = shares.length ? `share of ${whole}` : "";
  const largest = Math.max(...shares);
  const [first, end] = selectedTypes();
  byId("tree").querySelectorAll(".leaf").forEach((leaf, type) => {
    const [, , meter, amount] = leaf.children;
    amount.textContent = formatProportion(shares[type]);
    meter.style.background = `linear-gradient(to right, #8fbcda ${
      (100 * shares[type]) / largest
    }%, #0000 0)`;
    leaf.ariaPressed = type >= first && type < end;
  });
  for (const fork of byId("tree").querySelectorAll(".branch")) {
    fork.ariaPressed = fork.value === choice("cells");
  }
}
