// Colour scales, and the text and keys that are drawn on a canvas, so that a saved picture has them.
import { cssColour, formatNumber } from "./common.js";

export const INK = "#1d2329";
export const FAINT = "#5f6b76";
export const NO_VALUE = "#d5dae0";
const KEY_WIDTH = 140;

// A type's proportion, and a share that may be of any size.
export const formatProportion = (share) => `${(100 * share).toFixed(1)} %`;
export const formatShare = (share) => `${formatNumber(100 * share)} %`;

// `fraction` takes a value to 0 to 1 along the palette, and `ticks` are the key's [value, text].
export function colourScale(palette, fraction, ticks) {
  const colours = palette.map(cssColour);
  const last = palette.length - 1;
  const shadeOf = (value) => Math.max(0, Math.min(last, Math.round(last * fraction(value)) || 0));
  const colourOf = (value) => Number.isNaN(value) ? NO_VALUE : colours[shadeOf(value)];
  return { palette, colours, fraction, ticks, shadeOf, colourOf };
}

export function linearScale(palette, low, high, format = formatNumber) {
  const ticks = [low, high].map((value) => [value, format(value)]);
  return colourScale(palette, (value) => (value - low) / (high - low), ticks);
}

// Probabilities span orders of magnitude, and their square roots keep the lesser ones in sight.
export function rootScale(palette, high) {
  const ticks = [0, high / 4, high].map((value) => [value, `${formatNumber(100 * value, 2)} %`]);
  return colourScale(palette, (value) => Math.sqrt(value / high), ticks);
}

// Text that is wider than `room` loses its end, or with `keepEnd` its start. Returns its width.
export function drawText(context, text, x, y, style = {}) {
  const { size = 12, bold, colour = FAINT, align = "left", room = Infinity, keepEnd } = style;
  context.font = `${bold ? "600 " : ""}${size}px system-ui, Helvetica, Arial, sans-serif`;
  Object.assign(context, { fillStyle: colour, textAlign: align, textBaseline: "middle" });
  const letters = keepEnd ? [...text].slice(-200) : [...text].slice(0, 200);
  while (context.measureText(text).width > room) {
    letters.splice(keepEnd ? 0 : -1, 1);
    if (letters.length < 2) return 0;
    text = keepEnd ? `…${letters.join("")}` : `${letters.join("")}…`;
  }
  context.fillText(text, x, y);
  return context.measureText(text).width;
}

// A level bar that ends at `right`, with its ticks under it.
export function drawKey(context, { colours, fraction, ticks }, right, y) {
  const left = right - KEY_WIDTH;
  colours.forEach((colour, shade) => {
    context.fillStyle = colour;
    context.fillRect(left + (shade * KEY_WIDTH) / colours.length, y, 1.5, 7);
  });
  for (const [value, text] of ticks) {
    const x = left + KEY_WIDTH * (fraction(value) || 0);
    drawText(context, text, x, y + 15, { size: 11, align: "center" });
  }
}
