"use strict";

for (const plot of document.querySelectorAll(".plot")) {
  const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
  const narrow = plot.clientWidth < 560;
  if (narrow) layout.xaxis.tickvals = layout.xaxis.tickvals?.filter((_, index) => index % 2 === 0);
  Plotly.newPlot(plot, data, {
    ...layout,
    // On a phone, a drag must scroll the page and not zoom the chart.
    dragmode: narrow ? false : "zoom",
  }, {
    responsive: true,
    displaylogo: false,
    displayModeBar: narrow ? false : "hover",
    modeBarButtons: [["toImage", "resetScale2d"]],
  });
}

// A missing figure sorts below all others, and "no limit" above.
function figureOf(cell) {
  if (cell.textContent === "no limit") return Number.MAX_VALUE;
  const figure = parseFloat(cell.dataset.order ?? cell.textContent.replaceAll(",", ""));
  return Number.isNaN(figure) ? -Number.MAX_VALUE : figure;
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const cell = (row) => row.cells[heading.cellIndex];
  const hasFigures = heading.classList.contains("n") || "order" in cell(body.rows[0]).dataset;
  const compare = hasFigures
    ? (a, b) => figureOf(cell(a)) - figureOf(cell(b))
    : (a, b) => cell(a).textContent.localeCompare(cell(b).textContent, "en", { numeric: true });
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  body.append(...[...body.rows].sort((a, b) => sign * compare(a, b)));
}

// A phone shows no scroll bar, so a table that is wider than its box says so.
const widths = new ResizeObserver((changes) => {
  for (const { target } of changes) {
    const isWider = target.scrollWidth > target.clientWidth + 1;
    requestAnimationFrame(() => {
      target.classList.toggle("wider", isWider);
      target.previousElementSibling.hidden = !isWider;
    });
  }
});

// The desk calls it again for each part of a page that it renews.
function enhanceTables(part) {
  for (const row of part.querySelectorAll(".scroll:not(.entry) thead tr")) {
    // A wide table is a grid of times, and would only put dozens of stops in a keyboard's way.
    if (row.cells.length > 20) continue;
    for (const heading of row.cells) {
      const button = document.createElement("button");
      button.append(...heading.childNodes);
      button.title = "Sort by this column";
      button.addEventListener("click", () => sortBy(heading));
      heading.append(button);
    }
  }
  for (const box of part.querySelectorAll(".scroll")) widths.observe(box);
}

enhanceTables(document);
