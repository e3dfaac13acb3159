// Reading the page's records.

function records(kind) {
  const found = document.querySelectorAll(`script[data-kind="${kind}"]`);
  return Array.from(found, (script) => JSON.parse(script.textContent));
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

const [summary] = records("summary");
