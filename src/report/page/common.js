// What the report and the viewer share: putting text on the page, and judging a fit.
"use strict";

const byId = (id) => document.getElementById(id);

// Strings among the children become text nodes. No markup is ever built from data.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const cssColour = (packed) => `#${packed.toString(16).padStart(6, "0")}`;

function formatCount(count) {
  return count.toLocaleString("en-US");
}

function formatNumber(value, digits = 3) {
  if (value === null) return "–";
  const rounded = Number(value.toPrecision(digits));
  const tiny = rounded !== 0 && Math.abs(rounded) < 1e-3;
  return (tiny ? rounded.toExponential() : String(rounded)).replaceAll("-", "−");
}

function formatBytes(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return `${formatNumber(bytes / 1024 ** power)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

const LONGEST_SCALE_BAR = 120;

// A round length, and its size in CSS pixels. `scale` is in those for each unit of the positions.
function scaleBar(scale, micronsPerUnit) {
  const pixels = scale / (micronsPerUnit || 1);
  const power = 10 ** Math.floor(Math.log10(LONGEST_SCALE_BAR / pixels));
  const length = power * ([5, 2].find((step) => step * power * pixels <= LONGEST_SCALE_BAR) ?? 1);
  const unit = micronsPerUnit ? "µm" : length === 1 ? "unit" : "units";
  return { pixels: length * pixels, text: `${formatNumber(length)} ${unit}` };
}

const formatScore = (score) => score?.toFixed(2).replace(/^-(?=0\.00)/, "").replace("-", "−") ?? "–";

// Convergence says only that the solver ended, so nothing but a test on held-out genes earns green.
function judge({ verdict, finished, converged }) {
  if (!verdict) {
    return ["plain", "not tested", "This fit has no test on held-out genes; llot cv makes one."];
  }
  const test =
    `${formatCount(verdict.genes)} genes that were held out of a trial fit were predicted with a mean ` +
    `correlation of ${formatScore(verdict.correlation)}, where chance gives ${formatScore(verdict.chance)}.` +
    (verdict.of === "data" ? " That tests the inputs, not this fit's method; llot cv does." : "");
  if (!verdict.informative) {
    const advice = "Do not rely on these maps. Check that the reference is of this tissue and species.";
    if (verdict.beats_chance) {
      const cause = "But the genes that go together in the spots do not in the cells.";
      return ["bad", "reference does not match", `${test} ${cause} ${advice}`];
    }
    return ["bad", "no better than chance", `${test} ${advice}`];
  }
  return [finished && converged ? "good" : "plain", "better than chance", test];
}

function warningsOf(summary) {
  const warnings = [...(summary.data?.warnings ?? []), ...(summary.warnings ?? [])];
  if (!summary.finished) {
    const next = summary.running ? "It was still running." : "llot resume continues it.";
    warnings.unshift(`The fit is unfinished, and this page shows its last checkpoint. ${next}`);
  } else if (!summary.converged && !warnings.some((text) => text.includes("converge"))) {
    warnings.unshift("The fit did not converge: the spots' marginal is outside the tolerance.");
  }
  return warnings;
}

// The viewer imports this file as a module. The report has it inline, up to the next line.
export {
  byId,
  cssColour,
  element,
  formatBytes,
  formatCount,
  formatNumber,
  formatScore,
  judge,
  scaleBar,
  warningsOf,
};
