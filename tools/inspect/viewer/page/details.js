// The panel that tells about the selected spots and cells, and the gene.
import { choice, choose, select } from "./address.js";
import { pathTo } from "./ask.js";
import { byId, element, formatCount, formatNumber } from "./common.js";
import { formatProportion, formatShare } from "./keys.js";
import { swatch } from "./tree.js";

const MOST_TYPES = 6;
const LEAST_SHARE = 0.005;

// Columns of llot quality. Any other is shown under its own name.
const EVIDENCE = {
  held_out_pcc: "Correlation when held out",
  expected_pcc: "Expected correlation",
  p_value: "p value",
  q_value: "q value",
  mean: "Mean over the spots",
  sd: "Standard deviation",
};

const note = (text) => element("p", { className: "note" }, text);
const link = (title, onclick, ...children) => element("button", { title, onclick }, ...children);
const tool = (text, onclick) => element("button", { className: "tool", onclick }, text);

function table(className, title, measure, rows) {
  const caption = element("caption", {}, title, element("span", { className: "note" }, measure));
  const lines = rows.map((cells) =>
    element("tr", {}, ...cells.map((cell) => element("td", {}, cell)))
  );
  return rows.length
    ? element("table", { className }, caption, element("tbody", {}, ...lines))
    : "";
}

function sampleNote(read, wanted, side) {
  return read < wanted
    ? note(`From a sample of ${formatCount(read)} of ${formatCount(wanted)} ${side}.`)
    : "";
}

export function showGene(gene) {
  if (!gene) return byId("gene-details").replaceChildren();
  const rows = Object.entries(gene.evidence ?? {})
    .map((
      [name, value],
    ) => [element("span", { title: name }, EVIDENCE[name] ?? name), formatNumber(value)]);
  byId("gene-details").replaceChildren(
    element("h2", {}, gene.name),
    note(gene.predicted ? gene.remark : "The fit has no predictions yet."),
    element("div", { className: "actions" }, tool("Clear", () => choose({ gene: "" }))),
    table("evidence", "Evidence", "", rows),
    gene.predicted && gene.measured
      ? note("Two maps that agree are no test if the fit saw the gene.")
      : "",
  );
}

function typeRows({ typeName, typeColour }, shares = []) {
  const ranked = Array.from(shares.keys()).filter((type) => shares[type] >= LEAST_SHARE)
    .sort((p, q) => shares[q] - shares[p]);
  return ranked.slice(0, MOST_TYPES).map((type) => {
    const pick = () => select("cells", `labels:${type},${type + 1}`);
    return [
      link(typeName(type), pick, swatch(typeColour(type)), typeName(type)),
      formatProportion(shares[type]),
    ];
  });
}

export function showSelection(scene, side, details) {
  const panel = byId(`${side}-details`);
  if (!details) return panel.replaceChildren();
  const { count, only, types, strongest = [], partners, genes = [], genesRead } = details;
  const other = side === "spots" ? "cells" : "spots";
  const partnerRows = strongest.map(([{ index, name, type }, share]) => {
    const pick = () => select(other, `one:${index}`);
    const typeName = scene.types.names[type] ?? "";
    const shortened = element("span", {}, element("bdi", {}, name));
    const label = element("span", { title: typeName }, typeName);
    return [link(name, pick, swatch(scene.typeColour(type)), shortened), label, formatShare(share)];
  });
  const geneRows = genes.map(([gene, mean, overall]) => [
    link(gene, () => choose({ gene }), gene),
    `${mean.toFixed(2)} / ${overall.toFixed(2)}`,
  ]);
  const href = pathTo("selection.csv", { side, [side]: choice(side) });
  const save = element("a", { className: "tool", href, download: `${side}.csv` }, "Save CSV");
  panel.replaceChildren(
    element(
      "h2",
      {},
      only ? `${side === "spots" ? "Spot" : "Cell"} ${only.name}` : `${formatCount(count)} ${side}`,
    ),
    element("div", { className: "actions" }, save, tool("Clear", () => choose({ [side]: "" }))),
    table("types", "Types", "share", typeRows(scene, types)),
    table(
      "partners",
      side === "spots" ? "Strongest cells" : "Likeliest spots",
      "share",
      partnerRows,
    ),
    sampleNote(partners?.read, partners?.wanted, "cells"),
    table("genes", side === "spots" ? "Measured genes" : "Genes", "mean here / in all", geneRows),
    count > 0 && genes.length === 0 ? note("No measured gene is above its mean here.") : "",
    sampleNote(genesRead, count, side),
  );
}
