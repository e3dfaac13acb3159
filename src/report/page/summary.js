// All of the report but the tissue map. A fit under way lacks many members; they are passed over.

function formatAny(value) {
  if (value === undefined || value === null) return "";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "object") return value.path ?? JSON.stringify(value);
  if (typeof value !== "number") return value;
  return Number.isInteger(value) ? formatCount(value) : formatNumber(value);
}

const known = (value, format) => (value === undefined ? undefined : format(value));

function tableRow([name, ...values], format = formatAny) {
  const cells = values.map((value) => element("td", {}, format(value)));
  return element("tr", {}, element("th", { scope: "row" }, name), ...cells);
}

function fillTable(id, headings, rows, format) {
  const filled = rows.filter(([, ...values]) => values.some((value) => value !== undefined));
  const head = element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text)));
  byId(id).hidden = filled.length === 0;
  byId(id).append(
    element("thead", {}, head),
    element("tbody", {}, ...filled.map((row) => tableRow(row, format))),
  );
}

function fillList(id, sentences) {
  for (const sentence of new Set(sentences)) byId(id).append(element("li", {}, sentence));
}

function showVerdict() {
  const [tone, label, sentence] = judge(summary);
  byId("verdict").classList.add(tone);
  byId("verdict").textContent = label;
  byId("verdict-text").textContent = sentence;
}

function showTypeShares() {
  const shares = [...(summary.type_shares ?? [])].sort((p, q) => q.tissue - p.tissue);
  byId("shares").hidden = byId("shares-link").hidden = shares.length === 0;
  const largest = shares.reduce((most, type) => Math.max(most, type.reference, type.tissue), 0);
  const withBar = (share) => {
    const bar = element("i", {});
    bar.style.width = `${(160 * share) / largest}px`;
    return element("div", {}, element("span", {}, `${(100 * share).toFixed(1)} %`), bar);
  };
  const rows = shares.map(({ type, reference, tissue }) => [type, reference, tissue]);
  fillTable("share-table", ["Type", "Reference", "Tissue"], rows, withBar);
}

function showHeadline() {
  const name = summary.path.replace(/\/+$/, "").split("/").pop();
  document.title = `${name} – llot report`;
  byId("store").textContent = name;
  const outcome = summary.converged ? "converged" : "not converged";
  byId("state").textContent = summary.finished ? outcome : `unfinished: ${summary.state}`;
  byId("state").classList.toggle("plain", Boolean(summary.finished && summary.converged));

  const { verdict } = summary;
  const figures = [
    ["Held-out correlation", known(verdict?.correlation, formatScore)],
    ["Explained variance", known(verdict?.explained_variance, formatScore)],
    ["Unexplained spots", verdict?.unexplained_spots],
    ["Spots", summary.spots],
    ["Cells", summary.cells],
    ["Genes fitted", summary.genes],
    ["Method", summary.method],
    [`Marginal error${summary.marginal_error_estimated ? ", estimated" : ""}`, summary.marginal_error],
  ];
  for (const [title, value] of figures.filter(([, given]) => formatAny(given) !== "")) {
    const parts = [element("dt", {}, title), element("dd", {}, formatAny(value))];
    byId("figures").append(element("div", {}, ...parts));
  }
}

function showWarnings() {
  const warnings = warningsOf(summary);
  byId("warnings").hidden = warnings.length === 0;
  fillList("warning-list", warnings);
}

function describeNormalization(side) {
  if (!side.normalized) return "as in the file";
  return `scaled to ${formatAny(side.target_total)}, then log(1 + x)`;
}

function showInputs() {
  const { spatial, cells, genes = {}, notes = [] } = summary.data ?? {};
  const bothSides = (title, read) => [title, known(spatial, read), known(cells, read)];
  const { spatial: spatialFile, cells: cellsFile, ...others } = summary.inputs ?? {};
  fillTable("files", ["", "Spots", "Cells"], [
    ["File", spatial?.path ?? spatialFile, cells?.path ?? cellsFile],
    bothSides("Format", (side) => side.format),
    bothSides("Count", (side) => side.count),
    bothSides("Genes", (side) => side.genes),
    bothSides("Values", describeNormalization),
    bothSides("Weights", (side) => (side.weighted ? "given" : "equal")),
    ["Positions", known(summary.dimensions, (count) => `${count}-D`), undefined],
    ["Cell types", undefined, summary.cell_types || undefined],
  ]);
  fillTable("gene-filters", ["Genes", "Count"], [
    ["In both files, under the same name", genes.matched_exactly],
    ["With other cases and symbols", genes.matched],
    ["Of those, varying over the spots", genes.varying_in_spots],
    ["And over the cells", genes.shared],
    ["Used in the fit", summary.genes],
  ]);
  fillList("notes", notes);

  const settings = Object.entries({ ...others, ...summary.settings });
  fillTable("setting-table", ["Option", "As given"], settings.map(([key, value]) => [`--${key}`, value]));
}

function showStore() {
  fillTable("store-table", ["Fit", "As it ran"], [
    ["λ1", summary.lambda1],
    ["λ2", summary.method === "paper" ? summary.lambda2 : undefined],
    ["Smoothing steps", summary.method === "paper" ? undefined : summary.smoothing],
    ["Iterations", summary.iterations],
    ["Passes", summary.passes],
    ["Rank of the cost", summary.rank],
    ["Uniform start that remains", summary.uniform_share || undefined],
    ["Seconds", summary.seconds],
    ["Store", summary.path],
    ["Size on disk", known(summary.bytes?.total, formatBytes)],
    ["Compression of the coupling", known(summary.compression_ratio, (x) => `${formatNumber(x)} ×`)],
    ["Quantization error (L1)", summary.quantization_error],
    ["llot version", summary.version],
  ]);
}

function showCharts() {
  const charts = records("chart");
  const tuningAhead = ["importing", "preparing", "tuning"].includes(summary.state);
  const absences = {
    convergence: "The fit has not made a pass yet.",
    tuning: tuningAhead ? "Nothing has been tuned yet." : "Nothing was tuned: no setting was auto.",
    effects: "The fit has no coupling yet.",
  };
  for (const [name, absence] of Object.entries(absences)) {
    const chart = charts.find((candidate) => candidate.name === name);
    const picture = chart && {
      src: `data:image/svg+xml;base64,${chart.svg}`,
      width: 1.4 * chart.width,
      alt: `Chart of the fit's ${name}`,
    };
    byId(name).append(chart ? element("img", picture) : element("p", { className: "note" }, absence));
  }
}

function showEffects() {
  const [effects] = records("effects");
  if (!effects) return;
  const body = element("tbody", {});
  const headings = ["Gene", "a", "b", "Agreement"].map((title, column) => {
    const button = element("button", { type: "button", onclick: () => sortBy(column) }, title);
    return element("th", { scope: "col" }, button);
  });

  function sortBy(column) {
    const sign = headings[column].getAttribute("aria-sort") === "descending" ? 1 : -1;
    for (const heading of headings) heading.removeAttribute("aria-sort");
    headings[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    effects.rows.sort((p, q) => sign * (column ? p[column] - q[column] : p[0].localeCompare(q[0])));
    body.replaceChildren();
    for (const row of effects.rows) body.append(tableRow(row, (value) => value?.toFixed(3).replace("-", "−") ?? "–"));
  }

  sortBy(3);
  byId("effect-table").append(element("thead", {}, element("tr", {}, ...headings)), body);
  byId("effect-list").hidden = false;
  if (effects.rows.length < effects.count) {
    byId("effects-left-out").textContent =
      `The best ${formatCount(effects.rows.length)} of ${formatCount(effects.count)} genes; ` +
      "llot effects lists all.";
  }
}

showHeadline();
showVerdict();
showTypeShares();
showWarnings();
showInputs();
showStore();
showCharts();
showEffects();
