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

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const text = (row) => row.cells[heading.cellIndex].textContent;
  const number = (row) => parseFloat(text(row).replaceAll(",", "")) || 0;
  const compare = heading.classList.contains("n")
    ? (a, b) => number(a) - number(b)
    : (a, b) => text(a).localeCompare(text(b));
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  body.append(...[...body.rows].sort((a, b) => sign * compare(a, b)));
}

for (const row of document.querySelectorAll("thead tr")) {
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
