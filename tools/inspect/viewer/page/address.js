// All that the user has chosen lives after the # of the page's address, so that the address
// restores the view. selection.h describes the values of "spots" and "cells".

const { history } = globalThis;

const current = () => new URLSearchParams(location.hash.slice(1));
const listeners = [];
let chosen = current();
let pendingWrite;

export const choice = (name) => chosen.get(name) ?? "";

// `count` finite numbers, or undefined if the choice is anything else.
export function choiceNumbers(name, count) {
  const numbers = choice(name).split(",").map(parseFloat);
  return numbers.length === count && numbers.every(Number.isFinite) ? numbers : undefined;
}

export const joinNumbers = (numbers) =>
  numbers.map((number) => Number(number.toPrecision(9))).join(",");

function apply(changes) {
  for (const [name, value] of Object.entries(changes)) {
    if (value === "") chosen.delete(name);
    else chosen.set(name, value);
  }
  clearTimeout(pendingWrite);
  return `${location.pathname}#${String(chosen).replaceAll("%2C", ",").replaceAll("%3A", ":")}`;
}

// A step that the Back button undoes. An empty value removes a choice.
export function choose(changes) {
  history.pushState(null, "", apply(changes));
  for (const listener of listeners) listener();
}

// For panning and zooming. Browsers limit how often the address may change, so this waits.
export function adjust(changes) {
  const address = apply(changes);
  pendingWrite = setTimeout(() => history.replaceState(null, "", address), 150);
}

// The tissue shows a gene in place of the cells' places, so picking cells drops the gene.
export const select = (side, text) =>
  choose({ [side]: text, ...(side === "cells" && { gene: "" }) });

// The range of types that is selected, or an empty list.
export const selectedTypes = () =>
  (choice("cells").match(/^labels:(\d+),(\d+)$/) ?? []).slice(1).map(Number);

export const onChoice = (listener) => listeners.push(listener);

addEventListener("hashchange", () => {
  clearTimeout(pendingWrite);
  chosen = current();
  for (const listener of listeners) listener();
});
