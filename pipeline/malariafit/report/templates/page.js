// The page reads without this. It adds sorting, and opens the sections that a link points into.
function reveal(hash) {
  const target = document.getElementById(decodeURIComponent(hash.slice(1)));
  if (!target) return;
  for (let part = target; part; part = part.parentElement) if (part.matches("details")) part.open = true;
  const focused = target.matches("details") ? target.firstElementChild : target;
  if (focused === target) target.tabIndex = -1;
  target.scrollIntoView();
  focused.focus({preventScroll: true});
}
addEventListener("hashchange", () => reveal(location.hash));
addEventListener("click", event => {
  const hash = event.target.closest("a[href^='#']")?.getAttribute("href");
  if (hash && hash === location.hash) reveal(hash);
});
reveal(location.hash);

const unfold = document.getElementById("unfold");
unfold.hidden = false;
unfold.onclick = () => {
  const open = unfold.textContent.startsWith("Open");
  for (const part of document.querySelectorAll("details")) part.open = open;
  unfold.textContent = `${open ? "Close" : "Open"} all sections`;
};

// A browser does not scroll a table sideways for a link or a button that is partly in view.
addEventListener("focusin", ({target}) => {
  if (target.matches(".scroll :focus-visible")) target.scrollIntoView({block: "nearest", inline: "end"});
});

// For browsers whose styles cannot print a closed section.
addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details:not([open])");
  for (const part of closed) part.open = true;
  addEventListener("afterprint", () => closed.forEach(part => part.open = false), {once: true});
});

// A column sorts by its numbers in data-sort, if it has any, or else by its text. A cell that lacks one goes last.
for (const heading of document.querySelectorAll("table.sortable thead th:not(.plot)")) {
  const button = document.createElement("button");
  button.append(...heading.childNodes);
  heading.append(button);
  button.onclick = () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const cell = row => row.cells[heading.cellIndex];
    const numeric = [...body.rows].some(row => cell(row).dataset.sort);
    const key = row => numeric ? parseFloat(cell(row).dataset.sort) : cell(row).textContent.trim();
    const order = (a, b) => numeric ? a - b : a.localeCompare(b, "en", {numeric: true});
    const rows = [...body.rows].map(row => [key(row), row]);
    rows.sort(([a], [b]) => Number.isNaN(a) - Number.isNaN(b) || sign * order(a, b) || 0);
    body.append(...rows.map(([, row]) => row));
  };
}
