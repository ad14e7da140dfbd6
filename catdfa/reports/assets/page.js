"use strict";
const charts = [...document.querySelectorAll(".chart")];
const config = { displayModeBar: false, displaylogo: false, showTips: false };

function fit() {
  for (const chart of charts) {
    if (chart.clientWidth > 50 && chart.clientWidth !== chart.layout.width) {
      Plotly.relayout(chart, { width: chart.clientWidth });
    }
  }
}

function setPrinting(printing) {
  document.body.classList.toggle("printing", printing);
  fit();
}

Promise.all(
  charts.map((chart) => {
    const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
    return Plotly.newPlot(chart, data, { ...layout, width: chart.clientWidth || 500 }, config);
  }),
).then(() => document.body.classList.add("drawn"));

addEventListener("resize", fit);
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
