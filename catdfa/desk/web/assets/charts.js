// The two charts of the chosen layer, and its alternatives. They follow the figures, once typing pauses.

import { call, coalesced, Refusal } from "./api.js";
import { $, el, fill } from "./dom.js";
import { showAlternatives } from "./verdict.js";

const CHARTS = { curve: "quote/loss-curve", line: "quote/line-sizes" };
const PANELS = { beside: "quote/alternatives", ...CHARTS };
const CLEAR = { paper_bgcolor: "transparent", plot_bgcolor: "transparent" };
const CONFIG = { displayModeBar: false, displaylogo: false, showTips: false };
const PAUSE = 250;
const drawn = {};
let wanted, timer, plotly;

/** Plotly is large, so it loads only when a chart is first needed. */
const loadPlotly = () =>
  (plotly ??= new Promise((onload, fail) => {
    const onerror = () => ((plotly = null), fail(new Refusal(0, []))); // the next chart tries again
    document.head.append(el("script", { src: "/assets/plotly.js", onload, onerror }));
  }));

async function drawChart(id, { title, figure }) {
  await loadPlotly();
  fill($(`${id}-title`), title).title = title;
  await Plotly.react($(id), figure.data, { ...figure.layout, ...CLEAR, width: $(id).clientWidth || 400 }, CONFIG);
  drawn[id] = true;
}

const draw = coalesced(async () => {
  const request = wanted;
  for (const [id, path] of Object.entries(PANELS)) {
    if (!request || request !== wanted) return;
    try {
      const answer = await call("POST", path, request.query, request.deal);
      if (id in CHARTS) await drawChart(id, answer);
      else showAlternatives(answer);
      $(id).classList.toggle("stale", request !== wanted);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error; // the next quote says what is wrong
    }
  }
});

/** Redraws the charts for `request`, a deal with its query. Null only dims them, as they no longer match the grid. */
export function showCharts(request) {
  wanted = request;
  for (const id in PANELS) $(id).classList.add("stale");
  clearTimeout(timer);
  timer = setTimeout(draw, PAUSE);
}

for (const id in CHARTS) {
  new ResizeObserver(() => {
    const width = $(id).clientWidth;
    if (drawn[id] && width > 50 && width !== $(id).layout.width) Plotly.relayout($(id), { width });
  }).observe($(id));
}
