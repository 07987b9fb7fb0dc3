// Every crossing, read once and then kept up by the stream, so that a search asks for nothing.

import { getAll } from "./api.js";
import { changed, drawSoon, LivePart } from "./live.js";

let crossings = new Map();
let newsWhileLoading = null;

export function followFleet() {
  new LivePart(null, { topics: ["fleet", "possessions"], load });
}

async function load() {
  newsWhileLoading = [];
  try {
    const { items } = await getAll("crossings");
    crossings = new Map([...items, ...newsWhileLoading].map((one) => [one.id, one]));
  } finally {
    newsWhileLoading = null;
  }
  drawSoon();
}

/** Each crossing's id is a topic too. */
export function takeNews(items) {
  newsWhileLoading?.push(...items);
  for (const crossing of items) crossings.set(crossing.id, crossing);
  changed(items.map((crossing) => crossing.id));
  drawSoon();
}

export function allCrossings() {
  return [...crossings.values()];
}

export function crossingOf(id) {
  return crossings.get(id);
}

/** Along the line, leaving out any that has been retired. */
export function crossingsOf(ids) {
  return ids.map(crossingOf).filter(Boolean).sort(alongTheLine);
}

export function alongTheLine(a, b) {
  return a.position_m - b.position_m;
}

function plain(text) {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
}

const searchTexts = new WeakMap();

/** A test for crossings that hold every word, whatever its case and accents. */
export function holding(text = "") {
  const words = plain(text).split(/\s+/).filter(Boolean);
  return (crossing) => {
    if (!searchTexts.has(crossing)) {
      const { id, name, line, station, km } = crossing;
      searchTexts.set(crossing, plain([id, name, line, station, km].join(" ")));
    }
    return words.every((word) => searchTexts.get(crossing).includes(word));
  };
}
