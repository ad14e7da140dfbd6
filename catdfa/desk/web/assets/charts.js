// The two charts of the chosen layer. They follow the figures, once typing pauses.

import { call, coalesced, Refusal } from "./api.js";
import { $, el, fill } from "./dom.js";

const CHARTS = { curve: "quote/loss-curve", line: "quote/line-sizes" };
const CONFIG = { displayModeBar: false, displaylogo: false, showTips: false };
const PAUSE = 250;
const drawn = {};
let wanted, timer, plotly;

/** Plotly is large, so it loads only when a chart is first needed. */
const loadPlotly = () =>
  (plotly ??= new Promise((onload, onerror) => document.head.append(el("script", { src: "/assets/plotly.js", onload, onerror }))));

const draw = coalesced(async () => {
  const request = wanted;
  for (const [id, path] of Object.entries(CHARTS)) {
    if (!request || request !== wanted) return;
    try {
      const [chart] = await Promise.all([call("POST", path, request.query, request.deal), loadPlotly()]);
      const layout = { ...chart.figure.layout, width: $(id).clientWidth || 400 };
      fill($(`${id}-title`), chart.title).title = chart.title;
      await Plotly.react($(id), chart.figure.data, layout, CONFIG);
      drawn[id] = true;
      $(id).classList.toggle("stale", request !== wanted);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error; // the next quote says what is wrong
    }
  }
});

/** Redraws the charts for `request`, a deal with its query. Null only dims them, as they no longer match the grid. */
export function showCharts(request) {
  wanted = request;
  for (const id in CHARTS) $(id).classList.add("stale");
  clearTimeout(timer);
  timer = setTimeout(draw, PAUSE);
}

for (const id in CHARTS) {
  new ResizeObserver(() => {
    const width = $(id).clientWidth;
    if (drawn[id] && width > 50 && width !== $(id).layout.width) Plotly.relayout($(id), { width });
  }).observe($(id));
}
