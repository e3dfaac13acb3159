// The verdict, the warnings, and the progress of a fit that has not ended.
import {
  byId,
  element,
  formatCount,
  formatNumber,
  formatScore,
  judge,
  warningsOf,
} from "./common.js";

const { document } = globalThis;

// The error after each pass on a logarithmic scale, with the tolerance as a level line.
function drawTrace(trace, tolerance) {
  const canvas = byId("trace");
  const logs = trace.filter((error) => error > 0).map(Math.log);
  const goal = Math.log(tolerance || trace.at(-1));
  const [low, high] = [Math.min(goal, ...logs), Math.max(goal, ...logs)];
  const yOf = (value) => 2 + ((canvas.height - 4) * (high - value)) / (high - low || 1);
  const context = canvas.getContext("2d");
  canvas.hidden = logs.length < 2;
  context.clearRect(0, 0, canvas.width, canvas.height);
  context.beginPath();
  context.fillStyle = "#9aa5af";
  context.fillRect(0, yOf(goal), canvas.width, 1);
  logs.forEach((value, pass) =>
    context.lineTo((pass * canvas.width) / (logs.length - 1), yOf(value))
  );
  Object.assign(context, { strokeStyle: "#0072b2", lineWidth: 2 }).stroke();
}

function showProgress({ finished, running, state, iterations, passes, tolerance }, trace) {
  byId("progress").hidden = finished;
  if (finished) return;
  const error = trace.at(-1);
  byId("progress-text").textContent = [
    running
      ? `The fit is running: ${state}.`
      : `The fit stopped while ${state}; llot resume continues it.`,
    passes && `Passes: ${formatCount(passes)}.`,
    iterations && `Iterations: ${formatCount(iterations)}.`,
    error &&
    `Marginal error: ${formatNumber(error)}${
      tolerance ? `, to reach ${formatNumber(tolerance)}` : ""
    }.`,
  ].filter(Boolean).join(" ");
  drawTrace(trace, tolerance);
}

export function showStatus({ summary, trace }) {
  const { path, verdict, finished, converged, spots, cells } = summary;
  const [tone, label, sentence] = judge(summary);
  const name = path.split("/").findLast(Boolean);
  document.title = `${name} – llot viewer`;
  byId("store").textContent = name;
  Object.assign(byId("verdict"), {
    className: `badge ${tone}`,
    textContent: label,
    title: sentence,
  });
  byId("verdict-text").textContent = sentence;
  byId("state").textContent = finished ? "not converged" : "unfinished";
  byId("state").hidden = finished && converged;
  byId("headline").textContent = [
    verdict && `held-out r = ${formatScore(verdict.correlation)}`,
    spots && `${formatCount(spots)} spots × ${formatCount(cells)} cells`,
  ].filter(Boolean).join(" · ");
  const warnings = [...new Set(warningsOf(summary))];
  byId("warnings").hidden = warnings.length === 0;
  byId("warnings").firstElementChild.textContent = `${warnings.length} warning${
    warnings.length > 1 ? "s" : ""
  }`;
  byId("warning-list").replaceChildren(...warnings.map((text) => element("li", {}, text)));
  showProgress(summary, trace);
}
