"use strict";
// Names come from users' files, so they only ever reach the page through textContent.
const { ledger, points } = JSON.parse(document.getElementById("data").textContent);
const [ID, SOURCE, FORMULA, STATUS] = [0, 1, 2, 3];
const PAGE = 200;
const REACH_PIXELS = 12;

const search = document.getElementById("ledger-search");
const statusChoice = document.getElementById("ledger-status");
const more = document.getElementById("ledger-more");
const table = document.getElementById("ledger-table");
const headings = [...table.tHead.rows[0].cells];
const tip = document.getElementById("tip");
const marker = document.getElementById("marker");

// "Li2 Mn1 O3" is also found as "Li2MnO3".
const compact = (formula) => formula.replace(/(?<=[A-Za-z])1\b| /g, "");
const searchable = new Map(ledger.map((row) => {
  const words = [...row.filter((value) => typeof value === "string"), compact(row[FORMULA])];
  return [row, words.join(" ").toLowerCase()];
}));
let sorted = ledger;
let limit = PAGE;

function ledgerRow(row) {
  const line = document.createElement("tr");
  line.className = row[STATUS];
  row.forEach((value, column) => {
    const cell = line.insertCell();
    const { digits } = headings[column].dataset;
    cell.className = headings[column].className;
    cell.textContent = digits && value !== null ? value.toFixed(Number(digits)) : value;
  });
  return line;
}

function showLedger(rows = PAGE) {
  limit = rows;
  const words = search.value.toLowerCase().split(/\s+/);
  const found = sorted.filter((row) =>
    (!statusChoice.value || row[STATUS] === statusChoice.value) &&
    words.every((word) => searchable.get(row).includes(word)));
  table.tBodies[0].replaceChildren(...found.slice(0, limit).map(ledgerRow));
  more.hidden = found.length <= limit;
  const shown = more.hidden ? "" : `first ${limit} of `;
  document.getElementById("ledger-count").textContent =
    `${shown}${found.length} ${found.length === 1 ? "row" : "rows"}`;
}

function sortLedger(heading, column) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  headings.forEach((other) => other.removeAttribute("aria-sort"));
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const compareText = new Intl.Collator("en", { numeric: true }).compare;
  sorted = [...ledger].sort(({ [column]: a }, { [column]: b }) => {
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "number" ? a - b : compareText(a, b));
  });
  showLedger();
}

function findInLedger(text) {
  search.value = text;
  statusChoice.value = "";
  showLedger();
  search.scrollIntoView();
}

function nearestPoint(image, event) {
  const box = image.getBoundingClientRect();
  let best = null;
  for (const [across, down, place, text] of points[image.dataset.chart]) {
    const x = box.left + (across * box.width) / 1e4;
    const y = box.top + (down * box.height) / 1e4;
    const distance = Math.hypot(x - event.clientX, y - event.clientY);
    if (distance < (best ? best.distance : REACH_PIXELS)) {
      best = { x, y, distance, text, row: ledger[place] };
    }
  }
  return best;
}

function showTip(point) {
  tip.hidden = marker.hidden = !point;
  if (!point) return;
  const { x, y, row, text } = point;
  tip.textContent = row ? `${compact(row[FORMULA])}\n${row[SOURCE]}\n${text}` : text;
  Object.assign(marker.style, { left: `${x}px`, top: `${y}px` });
  // Measured at the left edge, where the window does not squeeze it.
  tip.style.left = "0";
  const room = document.documentElement.clientWidth - tip.offsetWidth - 8;
  const above = y - tip.offsetHeight - 12;
  tip.style.left = `${Math.max(0, Math.min(x + 12, room))}px`;
  tip.style.top = `${above > 0 ? above : y + 14}px`;
}

for (const image of document.querySelectorAll("img[data-chart]")) {
  image.addEventListener("mousemove", (event) => {
    const point = nearestPoint(image, event);
    image.style.cursor = point?.row ? "pointer" : "";
    showTip(point);
  });
  image.addEventListener("mouseleave", () => showTip(null));
  image.addEventListener("click", (event) => {
    const row = nearestPoint(image, event)?.row;
    if (!row) return;
    showTip(null);
    findInLedger(row[ID]);
  });
}
for (const link of document.querySelectorAll("a[data-search]")) {
  link.addEventListener("click", () => findInLedger(link.dataset.search));
}
headings.forEach((heading, column) => {
  heading.addEventListener("click", () => sortLedger(heading, column));
});
search.addEventListener("input", () => showLedger());
statusChoice.addEventListener("change", () => showLedger());
more.addEventListener("click", () => showLedger(5 * limit));
showLedger();
