// Loads the store's parts in the order that they are needed, and ties the views to the address.
import {
  adjust,
  choice,
  choiceNumbers,
  choose,
  onChoice,
  select,
  selectedTypes,
} from "./address.js";
import { attempt, Feed, fetchAnswer, pathTo, showError } from "./ask.js";
import { byId, cssColour } from "./common.js";
import { showGene, showSelection } from "./details.js";
import { NO_VALUE } from "./keys.js";
import { Matrix } from "./matrix.js";
import { Tissue, Umap } from "./points.js";
import { showStatus } from "./status.js";
import { plantTree, showTree } from "./tree.js";

const { Option } = globalThis;

const POLL_MILLISECONDS = 2000;
const SIDES = ["spots", "cells"];

// Gains summary, epoch, layout, bounds, types and colours as they arrive.
const scene = {
  typeName: (type) => scene.types.names[type] ?? "no type",
  typeColour: (type) => scene.colours[type] ?? NO_VALUE,
  cellsName() {
    const [first, end] = selectedTypes();
    return end ? scene.types.names.slice(first, end).join(" + ") : "Selected cells";
  },
};

const tissue = new Tissue(scene, showGene);
const umap = new Umap(scene);
const matrix = new Matrix(scene);
const details = {};
const detailFeeds = SIDES.map((side) =>
  new Feed((answer) => {
    details[side] = answer;
    showSelection(scene, side, answer);
    showTree(scene, details.spots?.types);
    matrix.marks[side] = answer?.marks;
    matrix.redraw();
  })
);

function showChoices() {
  byId("gene").value = choice("gene");
  for (const name of ["slice", "layer"]) byId(name).value = choice(name);
  [byId("yaw").value, byId("pitch").value] = choiceNumbers("turn", 2) ?? [0, 0];
  byId("opacity").value = tissue.opacity;
  if (!scene.types) return;
  showTree(scene, details.spots?.types);
  SIDES.forEach((side, k) => {
    detailFeeds[k].ask(
      choice(side) && pathTo("details", { side, [side]: choice(side), epoch: scene.epoch }),
    );
  });
}

// As in llot plot, the commonest types get the colours that are easiest to tell apart.
function colourTypes({ tissue: shares, counts }) {
  const amounts = shares ?? counts;
  const palette = scene.layout.classColours;
  const colours = [];
  Array.from(amounts.keys()).sort((p, q) => amounts[q] - amounts[p]).forEach((type, rank) => {
    colours[type] = cssColour(palette[rank % palette.length]);
  });
  return colours;
}

// The tissue is drawn before the types are asked for, since their proportions take time.
async function loadScene() {
  Object.assign(scene, await fetchAnswer("layout"));
  const { sections, depth, image } = scene.layout;
  byId("slice").replaceChildren(
    new Option("All slices", ""),
    ...sections.map(({ name }, index) => new Option(name, index)),
  );
  byId("slice").hidden = sections.length < 2;
  byId("turning").hidden = !depth;
  byId("fading").hidden = !image;
  byId("matrix-view").hidden = !scene.summary.has_coupling;
  byId("layer").hidden = !scene.summary.tiles?.stored;
  tissue.start();
  showChoices();
  await tissue.feed.running;
  scene.types = await fetchAnswer("types");
  scene.colours = colourTypes(scene.types);
  if (scene.types.problem) showError(`The types' proportions are left out: ${scene.types.problem}`);
  plantTree(scene);
  byId("umap-view").hidden = !scene.types.umap;
  tissue.update();
  if (scene.types.umap) umap.start();
  showChoices();
  matrix.update();
}

async function followFit() {
  const status = await fetchAnswer("status");
  const changed = String(status.epoch) !== scene.epoch;
  Object.assign(scene, { summary: status.summary, epoch: String(status.epoch) });
  showStatus(status);
  if (changed) showError("");
  if (changed && status.summary.spots) await attempt(loadScene);
}

async function poll(ask) {
  await ask(followFit);
  const quietly = (work) => work().catch((error) => showError(error.message));
  if (!scene.summary?.finished) setTimeout(() => poll(quietly), POLL_MILLISECONDS);
}

function onSubmit(form, input, use) {
  byId(form).onsubmit = (event) => {
    event.preventDefault();
    attempt(() => use(byId(input).value.trim()));
  };
}

const suggestions = new Feed((answer) => {
  byId("gene-list").replaceChildren(...(answer?.genes ?? []).map((gene) => new Option(gene)));
});

byId("gene").oninput = ({ target, inputType }) => {
  const fromList = !inputType || inputType === "insertReplacementText";
  if (fromList) choose({ gene: target.value });
  else suggestions.ask(pathTo("genes", { text: target.value.trim() }), 100);
};
onSubmit("gene-form", "gene", (gene) => choose({ gene }));
for (const side of SIDES) {
  onSubmit(`${side}-form`, `find-${side}`, async (name) => {
    select(side, name && `one:${(await fetchAnswer(pathTo("find", { side, name }))).index}`);
  });
}
byId("slice").onchange = ({ target }) => choose({ slice: target.value, tissue: "" });
byId("layer").onchange = ({ target }) => choose({ layer: target.value, matrix: "" });
byId("turning").oninput = () => {
  adjust({ turn: `${byId("yaw").value},${byId("pitch").value}` });
  tissue.update();
};
byId("opacity").oninput = ({ target }) => {
  adjust({ opacity: target.value });
  tissue.update();
};
addEventListener("keydown", (event) => {
  if (event.target.matches("input:not([type=range])")) return;
  if (event.key === "Escape") choose({ gene: "", spots: "", cells: "", enlarged: "" });
  if (event.key !== "/") return;
  event.preventDefault();
  byId("gene").focus();
  byId("gene").select();
});
onChoice(() => {
  showError("");
  showChoices();
});
poll(attempt);
