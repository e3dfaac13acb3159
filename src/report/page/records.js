// Reading the page's records, and putting their contents on the page as text.
"use strict";

const byId = (id) => document.getElementById(id);

function records(kind) {
  const found = document.querySelectorAll(`script[data-kind="${kind}"]`);
  return Array.from(found, (script) => JSON.parse(script.textContent));
}

// Strings among the children become text nodes. No markup is ever built from data.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function decodeBase64(text) {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

// Undoes pack_values in page_map.c.
function unpack({ min, max, bytes, codes }) {
  const data = decodeBase64(codes);
  const step = (max - min) / (256 ** bytes - 1);
  return Float32Array.from({ length: data.length / bytes }, (_, i) => {
    const code = bytes === 1 ? data[i] : data[2 * i] + 256 * data[2 * i + 1];
    return min + step * code;
  });
}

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

const [summary] = records("summary");
