// The debrief's charts.

const { unit, demand, charts, totals } = JSON.parse(byId("data").textContent);

function drawAll() {
  const options = { unit, yTitle: "units", periods: demand.length };
  const customers = { name: "customers", values: demand, kind: "customers-line" };
  drawFigure(byId("demand"), [{ ...customers, kind: "stage-0" }], options);
  if (totals) {
    const line = (who, side) => ({ name: `${"AB"[side]}, ${who}`, values: totals[side][who], kind: `version-${side} ${who}-line` });
    const lines = [0, 1].flatMap((side) => [line("players", side), line("benchmark", side)]).filter(({ values }) => values.length);
    drawFigure(byId("totals"), lines, { unit, yTitle: "cost", periods: totals[0].benchmark.length });
  }
  for (const [id, { stages, orders, stock }] of Object.entries(charts)) {
    const lines = (paths) => paths.map((values, index) => ({ name: stages[index], values, kind: `stage-${index}` }));
    drawFigure(byId(`${id}-orders`), [customers, ...lines(orders)], options);
    drawFigure(byId(`${id}-stock`), lines(stock), options);
  }
}

// A phone's toolbar changes the height with every scroll, and only the width matters.
let drawnWidth = null;
new ResizeObserver(([{ contentRect }]) => {
  if (contentRect.width !== drawnWidth) drawAll();
  drawnWidth = contentRect.width;
}).observe(document.querySelector("main"));
